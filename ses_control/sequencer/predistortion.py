"""Samples that arrive as the wanted volts after a line's delay, bandwidth and settling tail."""

import math

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.device.lines import Lines


def predistort(
    wanted: FloatArray, lines: Lines, sample_rate: float, overrun: int
) -> tuple[int, FloatArray]:
    """Samples for `wanted` (lines, T), which counts from 0 V, running on for `overrun` samples.

    Returns the number of samples by which they start early, and the samples.
    """
    if not lines.distort:
        return 0, wanted
    from scipy.signal import lfilter  # slow to import, and ideal lines never need it

    # Both exponentials are inverted exactly at the end of each sample. In between, the output
    # moves from one wanted value to the next and does not overshoot.
    tail = lines.tail
    fast = np.exp(-1 / (sample_rate * lines.rise_time))
    slow = np.exp(-1 / (sample_rate * lines.tail_time))
    fast_gain, slow_gain = (1 + tail) * (1 - fast), tail * (1 - slow)
    numerators = np.c_[np.ones_like(fast), -fast - slow, fast * slow]
    denominators = np.c_[fast_gain - slow_gain, slow_gain * fast - fast_gain * slow]

    # That leaves the centre of a pulse late by a part of a sample, on top of the delay.
    line_lag = ((1 + tail) * lines.rise_time - tail * lines.tail_time + lines.delay) * sample_rate
    lag = line_lag - ((1 + tail) * fast / (1 - fast) - tail * slow / (1 - slow))
    lead = max(0, math.ceil(lag.max()))
    length = lead + wanted.shape[1] + max(overrun, 1 + math.ceil(-lag.min()))

    samples = np.empty((len(wanted), length))
    grid = np.arange(-1, wanted.shape[1] + 1)
    for line, padded in enumerate(np.pad(wanted, ((0, 0), (1, 1)))):
        # Linear interpolation shifts by a fraction, keeps the area and does not ring.
        advanced = np.interp(np.arange(length) - lead + lag[line], grid, padded)
        samples[line] = lfilter(numerators[line], denominators[line], advanced)
    return lead, samples
