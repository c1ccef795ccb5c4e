"""Levels from fringes at many times, each with its error, and which of them are not told apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ses_control.core.arrays import FloatArray, IntArray
from ses_control.estimators.fringes import Fringes
from ses_control.estimators.pencil import Series, line_weights

ADJACENT = 6  # times one tick apart, for the pencil
GROWTH = 1.5  # from one time to the next, so that no turn of a phase is lost
LATE_TIMES = 10  # at even spacing, which is where the precision comes from
MOST_PHASE_ERROR = 0.6  # rad, of the prediction for a time that is then added to the fit
MOST_UNEXPLAINED = 0.25  # of the fringes' power, beyond noise
SEPARATION = 5.0  # standard errors; noise splits equal levels by more about once in a hundred
FAINTEST = 4.0  # standard errors, of a level's amplitude


@dataclass(frozen=True, eq=False)
class Levels:
    """The n eigenvalues exp(i·angle) of one tick, by rising angle within ±π."""

    angles: FloatArray
    stderr: FloatArray
    groups: IntArray
    """Levels with the same number are not told apart, and each has the mean of them all."""
    misfit: float
    """The reduced χ². Above 1, it has widened the errors."""
    times: int
    """How many of the times, from the first on, the fit could follow."""

    def centred(self, mean: float, stderr: float) -> tuple["Levels", float]:
        """Moved together by the least angle that gives them this mean, and by how much they were.

        A mean on the circle is known only up to 2π/n.
        """
        count = len(self.angles)
        excess = float(np.angle(np.exp(1j * (self.angles.sum() - count * mean)))) / count
        variance = (1 - 2 / count) * self.stderr**2 + (self.stderr**2).mean() / count + stderr**2
        moved = _in_order(self.angles - excess, np.sqrt(variance), self.groups)
        return Levels(*moved, self.misfit, self.times), excess


def ticks_up_to(last: int) -> IntArray:
    """The whole numbers of ticks to measure at."""
    ticks = list(range(1, min(last, ADJACENT) + 1))
    while (latest := ticks[-1]) < last:
        stride = max(1, min(round(latest * (GROWTH - 1)), round(last / LATE_TIMES)))
        ticks.append(last if last - latest < 1.5 * stride else latest + stride)
    return np.array(ticks)


def estimate_levels(fringes: Sequence[Fringes], ticks: IntArray) -> Levels | None:
    """None if no set of n levels stands out from the noise and explains the fringes.

    Times join the fit one by one, and only while it predicts them, so it never slips a turn.
    """
    values, ticks = np.array([each.values for each in fringes]), ticks - ticks[0]
    best, first = None, min(ADJACENT, len(ticks))
    with np.errstate(all="raise", under="ignore"):
        try:
            series = Series.by_pencil(values[:first], ticks[:first])
            for times in range(first, len(ticks) + 1):
                for _ in range(4 if times in (first, len(ticks)) else 2):
                    series = series.improved(values[:times], ticks[:times])
                if (found := _judged(series, fringes[:times], ticks[:times])) is None:
                    break
                best = found
                if found[1].max() * ticks[min(times, len(ticks) - 1)] > MOST_PHASE_ERROR:
                    break
        except (FloatingPointError, np.linalg.LinAlgError):
            pass  # the fit ran away on noise, so the last sound one stands
    return None if best is None else Levels(*_grouped(*best[:2]), *best[2:])


def _judged(
    series: Series, fringes: Sequence[Fringes], ticks: IntArray
) -> tuple[FloatArray, FloatArray, float, int] | None:
    """Angles, their errors, the misfit and the count of times."""
    values, _, inverse = series.modes
    model = series.at(ticks)
    misses, noise = [each.values for each in fringes] - model, [each.variance for each in fringes]
    residual, left_over = (np.abs(misses) ** 2).sum(), np.sum(noise) * (1 - 2 / len(ticks))
    if residual - left_over > MOST_UNEXPLAINED * (np.abs(model) ** 2).sum():
        return None
    # Level j alone is left[j]·M·right[j] = z_j^p. The true modes are orthogonal, so these are
    # scaled as if the fitted ones were: among equal levels noise turns those at random.
    left = inverse / np.linalg.norm(inverse, axis=1, keepdims=True)
    rows = left @ series.first
    right = rows.conj() / (np.abs(rows) ** 2).sum(axis=1, keepdims=True)
    alone = left[:, :, None] * right[:, None, :]
    variances = np.tensordot(noise, np.abs(alone) ** 2, ((1, 2), (1, 2)))
    powers = values ** ticks[:, None]
    if ((np.abs(powers) ** 2 / variances).sum(axis=0) < FAINTEST**2 * len(values)).any():
        return None
    weights = line_weights(ticks[:, None] * powers, powers)[0]
    variance = sum(
        each.variance_of_imaginary(alone * weight[:, None, None])
        for each, weight in zip(fringes, weights, strict=True)
    )
    misfit, freedom = float(residual / left_over), len(ticks) - 2
    own = (np.abs(np.tensordot(misses, alone, ((1, 2), (1, 2)))) ** 2 / variances).sum(axis=0)
    widening = np.maximum(max(1.0, misfit), own / freedom - 2 / np.sqrt(freedom))
    return np.angle(values), np.sqrt(widening * variance), misfit, len(ticks)


def _grouped(angles: FloatArray, stderr: FloatArray) -> tuple[FloatArray, FloatArray, IntArray]:
    """The circle is cut at its widest gap, since a group may lie across ±π."""
    ordered = np.sort(angles)
    cut = ordered[(np.diff(ordered, append=ordered[0] + 2 * np.pi).argmax() + 1) % len(angles)]
    order = np.argsort(unwound := cut + (angles - cut) % (2 * np.pi))
    angles, stderr = unwound[order], stderr[order]
    apart = np.diff(angles) > SEPARATION * np.maximum(stderr[1:], stderr[:-1])
    groups = np.r_[0, np.cumsum(apart)]
    means = (np.bincount(groups, angles) / np.bincount(groups))[groups]
    return _in_order(means, np.hypot(stderr, angles - means), groups)


def _in_order(
    angles: FloatArray, stderr: FloatArray, groups: IntArray
) -> tuple[FloatArray, FloatArray, IntArray]:
    order = np.argsort(angles := np.angle(np.exp(1j * angles)), kind="stable")
    return angles[order], stderr[order], np.r_[0, np.cumsum(np.diff(groups[order]) != 0)]
