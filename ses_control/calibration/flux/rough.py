"""Least squares for models that are only roughly right.

Parameters are in units of their prior widths, and start from 0. A residual far beyond its error
bar counts by its size and not by its square, so that what a model leaves out cannot drag it off.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from ses_control.core.arrays import FloatArray

MODEL_ERROR = 0.02  # of an occupation, counted beside its shot noise
OUTLIER = 3.0  # error bars
MOST_STEPS = 30

Residuals = Callable[[FloatArray], FloatArray]


@dataclass(frozen=True, eq=False)
class Settled:
    x: FloatArray
    cost: float
    """About χ², with the priors' share."""
    jacobian: FloatArray
    reduced_chi2: float

    @property
    def spread(self) -> FloatArray:
        """S, with covariance S·Sᵀ. It is widened by whatever misfit there is."""
        _, singular, directions = np.linalg.svd(self.jacobian, full_matrices=False)
        return np.asarray(directions.T / singular * np.sqrt(max(1.0, self.reduced_chi2)))

    def stderr(self, of: Residuals) -> FloatArray:
        """The standard error of each value of a function of the parameters."""
        return np.asarray(np.linalg.norm(_slopes(of, self.x) @ self.spread, axis=1))


def settle(residuals: Residuals, start: FloatArray, tolerance: float = 1e-3) -> Settled:
    """Descend from `start` until a step gains less than the share `tolerance` of the cost."""

    def softened(x: FloatArray) -> FloatArray:
        return np.append(_soft(residuals(x)), x)

    @lru_cache(1)  # the solver asks twice at its first and its last point
    def slopes(x: tuple[float, ...]) -> FloatArray:
        return _slopes(softened, np.array(x))

    found = least_squares(
        softened,
        start,
        lambda x: slopes(tuple(x)),
        method="lm",
        x_scale=1.0,
        ftol=tolerance,
        max_nfev=MOST_STEPS,
    )
    left = residuals(found.x)
    freedom = max(len(left) - len(start) / 2, 1)  # the priors hold about half of the parameters
    return Settled(found.x, 2 * found.cost, found.jac, float(left @ left / freedom))


def cost_of(residuals: Residuals, x: FloatArray) -> float:
    return float((_soft(residuals(x)) ** 2).sum() + x @ x)


def share_error(shares: FloatArray, shots: FloatArray, model: float = MODEL_ERROR) -> FloatArray:
    """The error bar of a measured share."""
    return np.asarray(np.sqrt((shares * (1 - shares) + 1 / shots) / shots + model**2))


def _soft(residuals: FloatArray) -> FloatArray:
    tamed = np.nan_to_num(residuals, nan=1e3)
    return np.asarray(tamed * np.sqrt(2 / (1 + np.hypot(1, tamed / OUTLIER))))


def _slopes(of: Residuals, x: FloatArray) -> FloatArray:
    return np.asarray(approx_fprime(x, of, 1e-5)).reshape(-1, len(x))
