"""Maximising the posterior in rounds, on ever longer probes.

Short probes cannot wind a phase error past π, so their fit has one valley. Each round takes in
the probes that the last one has learnt to predict, chooses the width of each family's prior, and
steps as far as the closed forms can be trusted to be linear.
"""

import logging
from collections.abc import Sequence

import numpy as np

from ses_control.calibration.joint.curvature import Information, Posterior
from ses_control.calibration.joint.descent import Objective, Slope
from ses_control.calibration.joint.lanes import LANES
from ses_control.calibration.joint.misfit import Misfit
from ses_control.calibration.joint.prediction import Batch
from ses_control.calibration.joint.space import Space
from ses_control.calibration.joint.tangent import Tangent
from ses_control.calibration.joint.widths import likeliest_widths
from ses_control.core.arrays import BoolArray, FloatArray

SETTLED = 0.05  # χ² gained in a round, for each parameter: far inside the error bars
SHUT = 1e-6  # the width of a form that is left out
WIDTHS = 0.003, 30.0
PLAIN_WIDTHS = 1.0, 3.0  # a data sheet may be further off than it says, but is not closer
FIRST_RADIUS, LARGEST_RADIUS = 2.0, 16.0

log = logging.getLogger(__name__)


class Search:
    """`x` and `widths` are in units of the first widths. The rest is of the last round."""

    tangent: Tangent
    posterior: Posterior
    _information: Information
    _reached: Slope
    _stiffness: FloatArray

    def __init__(self, space: Space, batches: Sequence[Batch]) -> None:
        self.space, self.batches = space, batches
        self.x: FloatArray = np.zeros(space.size)
        self.widths: FloatArray = np.ones(space.size)
        self.misfit = Misfit.of(space.tables(self.x), batches)
        self.horizon = self.misfit.horizon
        self._families = np.unique(space.families, return_inverse=True)[1]
        self._radii, self._near = np.full(len(space.plain), FIRST_RADIUS), False

    @property
    def weights(self) -> FloatArray:
        return np.where(np.arange(len(self.misfit.chi2)) < self.horizon, self.misfit.weights, 0)

    def settle(self, taken: BoolArray, rounds: int) -> None:
        for _ in range(rounds):
            gain, horizon = self._round(self.weights * taken), self.horizon
            self.horizon = max(horizon, self.misfit.horizon)
            data = self.horizon * self.misfit.freedom
            self._near = self._near or gain < data / 2
            if gain < SETTLED * min(self.space.size, data / 2) and self.horizon < 1.02 * horizon:
                return

    def under(self, widths: FloatArray) -> tuple[FloatArray, Misfit]:
        """Where the last round would have ended with other widths."""
        step, _, gradient = self._reached
        pull = gradient + (self.tangent.x + step) / widths**2 + self._stiffness * step
        step = step - self._information.with_prior(widths**-2 + self._stiffness).solve(pull)
        return self._realised(step, widths)[:2]

    def _round(self, weights: FloatArray) -> float:
        """Returns the χ² that it gained, or that it hoped to gain if that is more."""
        lanes = np.pad(weights, (0, -len(weights) % LANES)).reshape(-1, LANES)
        weighted = [pair for pair in zip(self.batches, lanes, strict=True) if pair[1].any()]
        self.tangent = Tangent(self.space, self.x)
        self._information = Information.of(self.tangent, weighted)
        objective, whole = Objective(self.tangent, weighted), len(self._information.groups) == 1
        start = objective.slope(np.zeros(self.space.size))
        self.posterior = self._information.with_prior(self.widths**-2)
        for _ in range(self._near * (3 if whole else 1)):
            self._choose_widths(start.gradient)
        precision = self.widths**-2
        damped = self._stiffen(start.gradient + precision * self.x)
        enough = SETTLED / 5 * self.space.size + (0 if self._near else start.cost / 50)
        self._reached, hope = objective.descend(
            start, precision, self._stiffness, damped, 6 if whole else 20, enough
        )
        cost = weights @ self.misfit.chi2 + precision @ self.x**2
        for share in (1, 0.3):
            x, misfit, misses = self._realised(share * self._reached.step, self.widths)
            if (gain := float(cost - weights @ misfit.chi2 - precision @ x**2)) > 0:
                self.x, self.misfit = x, misfit
                break
        as_hoped = share == 1 and gain > 0.6 * hope - enough
        to_blame = (misses > 0.3 * misses.max()) & (not as_hoped)
        taken = np.minimum(
            self._radii, np.abs(self._reached.step[: len(misses)]) + 0.1 * self._radii
        )
        self._radii = np.where(to_blame, 0.4 * taken, 1.5 * self._radii).clip(max=LARGEST_RADIUS)
        log.debug(
            "%d probes: gained %.0f of %.0f, least radius %.2g, reduced χ² %.3g",
            self.horizon, gain, hope, self._radii.min(),
            self.misfit.chi2[: self.horizon].mean() / self.misfit.freedom,
        )  # fmt: skip
        return max(gain, hope) if self._radii.min() > 1e-4 else gain

    def _realised(
        self, step: FloatArray, widths: FloatArray
    ) -> tuple[FloatArray, Misfit, FloatArray]:
        x, misses = self.tangent.realised(step, widths, self._information.felt)
        x = np.where(widths == SHUT, 0, x)
        return x, Misfit.of(self.space.tables(x), self.batches), misses[: len(self._radii)]

    def _choose_widths(self, gradient: FloatArray) -> None:
        best = self.x - self.posterior.solve(gradient + self.x / self.widths**2)
        widths = likeliest_widths(best, self.posterior.variances, self.widths, self._families)
        plain = len(self.space.plain)
        widths = np.r_[widths[:plain].clip(*PLAIN_WIDTHS), widths[plain:].clip(*WIDTHS)]
        held = (self.widths == SHUT) | (self.space.families == "")
        self.widths = np.where(held, self.widths, widths)
        self.posterior = self._information.with_prior(self.widths**-2)

    def _stiffen(self, gradient: FloatArray) -> Posterior:
        """Damp each parameter whose step would pass its bounds or the radius of trust."""
        plain, damped = len(self.space.plain), self.posterior
        low, high = (self.space.bounds - self.x[:plain]).clip(-self._radii, self._radii)
        self._stiffness = np.zeros(self.space.size)
        for _ in range(4):
            step = -damped.solve(gradient)[:plain]
            excess = np.abs(step) / np.maximum(np.where(step > 0, high, -low), 1e-4)
            if excess.max() < 1.2:
                break
            self._stiffness[:plain] += (excess > 1) * (1.2 * excess - 1) / damped.variances[:plain]
            damped = self._information.with_prior(self.widths**-2 + self._stiffness)
        return damped
