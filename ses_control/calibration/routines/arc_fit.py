"""A transmon's arc through the lines that were found at several biases."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ses_control.calibration.curve_fit import standard_errors
from ses_control.calibration.routine import Estimate
from ses_control.calibration.routines.tuning import arc
from ses_control.core.arrays import FloatArray
from ses_control.device import Qubit

ARC_FIELDS = ("max_frequency", "sweet_spot", "flux_period", "asymmetry")
OUTLIER = 3.0  # standard errors, beyond which a line counts less: a neighbour may have pushed it
CLEARLY_BETTER = 12.0  # the fall in χ² for which the asymmetry is fitted too


class FittedArc(NamedTuple):
    estimates: dict[str, Estimate]
    residuals: FloatArray
    """In Hz."""
    cost: float
    reduced_chi2: float

    @property
    def values(self) -> dict[str, float]:
        return {name: value for name, (value, _) in self.estimates.items()}


def fit_arc(qubit: Qubit, felt: FloatArray, found: FloatArray, stderr: FloatArray) -> FittedArc:
    """A short stretch cannot tell the asymmetry from the other three, and then it is kept."""
    kept = _fit(qubit, felt, found, stderr, ARC_FIELDS[:3])
    if len(felt) < 7:
        return kept
    freed = _fit(qubit, felt, found, stderr, ARC_FIELDS)
    over_the_top = felt.min() < freed.values["sweet_spot"] < felt.max()
    better = kept.cost - freed.cost > CLEARLY_BETTER * max(1, freed.reduced_chi2)
    return freed if over_the_top or better else kept


def _fit(
    qubit: Qubit, felt: FloatArray, found: FloatArray, stderr: FloatArray, names: tuple[str, ...]
) -> FittedArc:
    period, count = abs(qubit.flux_period), len(names)
    start = np.array([*(getattr(qubit, name) for name in ARC_FIELDS[:3]), qubit.asymmetry or 0.2])
    # A step of one of these widths costs as much as a line that is one standard error off.
    start, widths = start[:count], np.array([500e6, 0.2 * period, 0.4 * period, 0.4])[:count]

    def residuals(step: FloatArray) -> FloatArray:
        return arc(qubit, felt, **dict(zip(names, start + step * widths, strict=True))) - found

    step, weights = np.zeros(count), 1 / stderr
    for _ in range(6):
        solution = least_squares(
            lambda x, weights=weights: np.r_[residuals(x) * weights, x], step, x_scale="jac"
        )
        step, pulls = solution.x, residuals(solution.x) / stderr
        usual = OUTLIER * max(1.0, float(np.median(np.abs(pulls))))
        weights = 1 / stderr / np.sqrt(1 + (pulls / usual) ** 2)
    chi2 = float(pulls @ pulls) / max(1, len(felt) - count)
    values = start + step * widths
    values[3:] = np.abs(values[3:])
    errors = widths * standard_errors(solution.jac, max(1.0, chi2))
    estimates = dict(zip(names, map(Estimate, values.tolist(), errors.tolist()), strict=True))
    return FittedArc(estimates, residuals(step), 2 * solution.cost, chi2)
