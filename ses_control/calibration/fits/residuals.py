"""What a solution leaves: noise differs from point to point, and what a model misses does not."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtrc

from ses_control.calibration.fits.solution import Solution
from ses_control.core.arrays import BoolArray, FloatArray

LAGS = 3  # enough to predict a drift and a tone at once
RARE = 1e-3  # the chance that white noise passes for structure
STRAY = 5.0  # standard deviations
FEWEST_POINTS = 14
MOST_STRAYS = 0.15  # of the points


class Structure(NamedTuple):
    size: float = 0.0
    """The rms of the part of the residuals that their neighbours predict, in the signal's unit."""
    widening: float = 1.0
    """Of the error bars, since neighbours that err alike count as fewer points."""


def structure(solution: Solution) -> Structure:
    """From an autoregression of the residuals, in the order of x."""
    signal = solution.signal
    left = solution.residuals[np.argsort(signal.x, kind="stable")]
    if len(left) < FEWEST_POINTS or not left.any():
        return Structure()
    windows = sliding_window_view(left, LAGS + 1)
    before, now = windows[:, :-1], windows[:, -1]
    unforeseen = now - before @ np.linalg.lstsq(before, now)[0]
    share = min(1 - float(unforeseen @ unforeseen / (now @ now + 1e-300)), 1 - 1e-12)
    if chdtrc(LAGS, -(len(now) - solution.unknowns) * np.log1p(-share)) > RARE:
        return Structure()
    alike = np.clip(left[1:] @ left[:-1] / (left @ left), 0, 0.95)
    size = np.sqrt(share * np.mean((solution.residuals / signal.weights) ** 2))
    return Structure(float(size), float(np.sqrt((1 + alike) / (1 - alike))))


def strays(solution: Solution) -> BoolArray:
    """Single points far off the curve, whose neighbours lie on it."""
    signal = solution.signal
    order = np.argsort(signal.x, kind="stable")
    misses = (solution.residuals / signal.weights)[order]
    misses = np.abs(misses - np.median(misses))
    around = np.pad(misses, 1)
    least = max(STRAY * spread(misses), float(np.ptp(solution.curve(signal.x))) / 10)
    off = (misses > least) & (misses > 2 * np.maximum(around[:-2], around[2:]))
    believable = len(off) >= FEWEST_POINTS and off.sum() <= max(2, MOST_STRAYS * len(off))
    return np.asarray(off[np.argsort(order)] & believable)


def spread(values: FloatArray) -> float:
    """The standard deviation about 0 of most of the values."""
    return float(np.median(np.abs(values))) / 0.6745
