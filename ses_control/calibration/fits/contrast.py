"""A scan's contrast: the mean over a run of points, less that of the runs on either side.

It is blind to a slope. Each length of run is judged against its own usual contrast, so a narrow
line stands out from ripples that are larger than it.
"""

import numpy as np

from ses_control.calibration.fits.residuals import spread
from ses_control.calibration.fits.signal import Signal
from ses_control.core.arrays import ComplexArray, FloatArray


def contrast(values: ComplexArray, run: int) -> ComplexArray:
    """At each point. Beyond its ends the scan is mirrored, after its slope is taken out."""
    steps = np.arange(len(values))
    level = values - np.polyval(np.polyfit(steps, values, 1), steps)
    sums = np.cumsum(np.pad(level, (run + run // 2 + 1, 2 * run), mode="symmetric"))
    left, middle, right = np.diff(sums[steps + run * np.arange(4)[:, None]], axis=0) / run
    return np.asarray(middle - (left + right) / 2)


def starkest(values: ComplexArray) -> tuple[int, int, complex]:
    """The place, the run and the contrast that are the most unusual."""
    longest, count = max(len(values) // 3, 1), 2 * len(values).bit_length()
    runs = sorted(set(map(int, np.geomspace(1, longest, count))))
    contrasts = np.array([contrast(values, run) for run in runs])
    scores = np.array([_in_usual_units(each) for each in contrasts])
    best, place = np.unravel_index(scores.argmax(), scores.shape)
    return int(place), runs[best], complex(contrasts[best, place])


def unwound(scan: Signal) -> Signal:
    """Without the phase that a cable's delay winds up, if that leaves the scan more level."""
    if scan.across is None:
        return scan
    x, iq, lag = scan.x - scan.x[0], scan.iq, max(1, len(scan.x) // 10)
    # Neighbours tell the delay roughly, whatever its size, and distant points then finely.
    turns = np.angle(iq[1:] * iq[:-1].conj())
    usual = np.angle(np.exp(1j * turns).sum())
    rough = np.median((usual + np.angle(np.exp(1j * (turns - usual)))) / np.diff(x))
    phase = np.unwrap(np.angle(iq * np.exp(-1j * rough * x)))
    rate = rough + np.median((phase[lag:] - phase[:-lag]) / (x[lag:] - x[:-lag]))
    level = iq * np.exp(-1j * rate * x)
    before, after = (spread(np.abs(contrast(each, lag))) for each in (iq, level))
    if after > 0.8 * before:
        level = iq
    return scan.with_iq(level).along(level.mean())


def _in_usual_units(contrasts: ComplexArray) -> FloatArray:
    """Each quadrature by its own spread, since phase noise or drift may fill one of them."""
    parts = np.array([contrasts.real, contrasts.imag])
    usual = np.array([spread(part) for part in parts])
    floor = 0.1 * usual.max() + 1e-9 * np.abs(contrasts).max() + 1e-300
    return np.asarray(np.hypot(*(parts / np.maximum(usual, floor)[:, None])))
