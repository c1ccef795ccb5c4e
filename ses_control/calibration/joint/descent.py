"""One round's search: L-BFGS on adjoint gradients, with Fisher's information as its first guess.

Where the information is whole, the first step is that of Gauss and Newton.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ses_control.calibration.joint.curvature import Posterior
from ses_control.calibration.joint.prediction import Batch, Prediction
from ses_control.calibration.joint.tangent import Tangent
from ses_control.core.arrays import FloatArray

MOST_HALVINGS = 4


class Slope(NamedTuple):
    """Half the data's χ² after `step`, and its gradient."""

    step: FloatArray
    cost: float
    gradient: FloatArray


@dataclass(frozen=True, eq=False)
class Objective:
    tangent: Tangent
    weighted: Sequence[tuple[Batch, FloatArray]]

    def slope(self, step: FloatArray) -> Slope:
        tangent, tables = self.tangent, self.tangent.at(step)
        anchors = tangent.anchors + tangent.anchor_slopes @ step
        cost, by_values = anchors @ anchors, np.zeros((len(tables.values), 1))
        for batch, weights in self.weighted:
            prediction = Prediction(tables, batch)
            cost += (weights * prediction.residuals**2).sum()
            by_values += prediction.pull_back(weights * prediction.residuals, each=False)
        gradient = tangent.pull_back(by_values)[:, 0] + anchors @ tangent.anchor_slopes
        return Slope(step, float(cost) / 2, gradient)

    def descend(
        self,
        start: Slope,
        precision: FloatArray,
        stiffness: FloatArray,
        posterior: Posterior,
        steps: int,
        enough: float,
    ) -> tuple[Slope, float]:
        """The best point found, and the χ² gained. A step that gains under `enough` is the last.

        The prior pulls x to 0 with `precision`, and `stiffness` holds the step back.
        """

        def with_prior(slope: Slope) -> tuple[float, FloatArray]:
            x = self.tangent.x + slope.step
            pulls = float(precision @ x**2 + stiffness @ slope.step**2)
            return slope.cost + pulls / 2, slope.gradient + precision * x + stiffness * slope.step

        best, (cost, gradient) = start, with_prior(start)
        history: list[tuple[FloatArray, FloatArray]] = []
        for _ in range(steps):
            direction = -_inverse_curvature(gradient, history, posterior)
            for _ in range(MOST_HALVINGS):
                trial = self.slope(best.step + direction)
                trial_cost, trial_gradient = with_prior(trial)
                gain, promise = cost - trial_cost, float(-gradient @ direction)
                if gain > 0 or promise < enough:
                    break
                direction = direction * np.fmax(0.1, promise / (2 * (promise - gain)))
            if not gain > 0:
                break
            if direction @ (trial_gradient - gradient) > 0:
                history.append((direction, trial_gradient - gradient))
            best, cost, gradient = trial, trial_cost, trial_gradient
            # A step that overshoots gains little too, though much is left.
            if max(2 * gain, promise / 2) < enough:
                break
        return best, 2 * (with_prior(start)[0] - cost)


def _inverse_curvature(
    gradient: FloatArray, history: Sequence[tuple[FloatArray, FloatArray]], posterior: Posterior
) -> FloatArray:
    """The two-loop recursion."""
    shares = []
    for step, change in reversed(history):
        shares.append(step @ gradient / (step @ change))
        gradient = gradient - shares[-1] * change
    result = posterior.solve(gradient)
    if history:
        step, change = history[-1]
        result *= np.fmin(1, step @ change / (change @ posterior.solve(change)))
    for (step, change), share in zip(history, reversed(shares), strict=True):
        result += step * (share - change @ result / (step @ change))
    return result
