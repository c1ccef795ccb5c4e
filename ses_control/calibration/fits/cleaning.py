"""A curve from elsewhere may hold glitches, and noise or drift that is larger in one direction."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ses_control.calibration.fits.evidence import CLEAR, evidence, flat
from ses_control.calibration.fits.residuals import strays
from ses_control.calibration.fits.signal import Signal
from ses_control.calibration.fits.solution import Solution

MOST_PASSES = 4
CONVINCING = 200.0  # the evidence from which the other quadrature cannot hold a better signal


class Cleaned(NamedTuple):
    signal: Signal
    """All of its points, along the direction that was fitted."""
    solutions: list[Solution]
    """Best first."""


def cleaned(signal: Signal, solve: Callable[[Signal], list[Solution]]) -> Cleaned:
    """Solved along the best direction of the IQ plane, and without stray points.

    A signal with error bars is a routine's own. It is taken whole, so that no point that speaks
    against an alias is lost.
    """
    found = solve(signal)
    if signal.knows_its_noise:
        return Cleaned(signal, found)
    if signal.across is not None and np.ptp(signal.across) and _clarity(found[0]) < CONVINCING:
        other = solve(signal.along(1j))
        if _clarity(other[0]) > _clarity(found[0]):
            signal, found = signal.along(1j), other
    kept = np.arange(len(signal.x))
    for _ in range(MOST_PASSES):
        if (off := strays(found[0])).any():
            kept = kept[~off]
        elif axis := _quieter_axis(found[0]):
            signal = signal.along(axis)
        else:
            break
        found = solve(signal.rows(kept))
    return Cleaned(signal, found)


def _clarity(solution: Solution) -> float:
    return evidence(flat(solution), solution)


def _quieter_axis(solution: Solution) -> complex | None:
    """C⁻¹·d, for the curve's direction d and the residuals' covariance C, if it clearly helps."""
    signal = solution.signal
    if signal.across is None:
        return None
    basis = np.c_[solution.curve(signal.x), np.full(len(signal.x), np.ptp(signal.y))]
    points = np.c_[signal.y, signal.across]
    weights = np.linalg.lstsq(basis, points)[0]
    direction, noise = weights[0], np.cov((points - basis @ weights).T)
    # No direction counts as more than ten times as quiet as another: rounding could be all it has.
    noise += (1e-2 * np.trace(noise) + 1e-300) * np.eye(2)
    axis = np.linalg.solve(noise, direction)
    gain = axis @ direction * noise[0, 0] / max(direction[0] ** 2, 1e-300)
    return complex(*axis) if gain > 2 + CLEAR / len(signal.x) else None
