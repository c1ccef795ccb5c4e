"""Samples that arrive as the wanted volts after a line's delay, bandwidth, tail and filters."""

import math
from collections.abc import Sequence

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.device.filters import Cable, Filter
from ses_control.device.kinds import Block, Numbers
from ses_control.device.series import Series


def predistort(
    wanted: FloatArray,
    cables: Numbers,
    filters: Sequence[Block[Filter]],
    sample_rate: float,
    overrun: int,
) -> tuple[int, FloatArray]:
    """See `Lines.predistort`."""
    from scipy.signal import lfilter  # slow to import, and ideal lines never need it

    # Both exponentials are inverted exactly at the end of each sample. In between, the output
    # moves from one wanted value to the next and does not overshoot.
    delay, tail, tail_time = (cables[field][:, 0] for field in ("delay", "tail", "tail_time"))
    rise = Cable.rise(cables)[:, 0]
    fast, slow = np.exp(-1 / (sample_rate * rise)), np.exp(-1 / (sample_rate * tail_time))
    fast_gain, slow_gain = (1 + tail) * (1 - fast), tail * (1 - slow)
    numerators = np.c_[np.ones_like(fast), -fast - slow, fast * slow]
    denominators = np.c_[fast_gain - slow_gain, slow_gain * fast - fast_gain * slow]

    # That leaves the centre of a pulse late by a part of a sample, on top of the delay.
    line_lag = ((1 + tail) * rise - tail * tail_time + delay) * sample_rate
    lag = line_lag - ((1 + tail) * fast / (1 - fast) - tail * slow / (1 - slow))
    for block in filters:
        lag[block.lines] += block.kind.sampled(block.numbers, 1 / sample_rate, 1)[1] * sample_rate
    lead = max(0, math.ceil(lag.max()))
    length = lead + wanted.shape[1] + max(overrun, 1 + math.ceil(-lag.min()))

    samples = np.empty((len(wanted), length))
    grid = np.arange(-1, wanted.shape[1] + 1)
    for line, padded in enumerate(np.pad(wanted, ((0, 0), (1, 1)))):
        # Linear interpolation shifts by a fraction, keeps the area and does not ring.
        advanced = np.interp(np.arange(length) - lead + lag[line], grid, padded)
        samples[line] = lfilter(numerators[line], denominators[line], advanced)
    return lead, _undo(filters, samples, sample_rate) if filters else samples


def _undo(filters: Sequence[Block[Filter]], samples: FloatArray, sample_rate: float) -> FloatArray:
    length = samples.shape[1]
    series = Series(length)
    spectrum = series.spectrum(samples)
    for block in filters:
        taps, _ = block.kind.sampled(block.numbers, 1 / sample_rate, length)
        spectrum[block.lines] /= series.spectrum(taps)
    return series.terms(spectrum)
