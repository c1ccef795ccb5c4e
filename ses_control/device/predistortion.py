"""Samples that arrive as the wanted volts after a line's delay, bandwidth, tail and filters."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.device.blocks import Block
from ses_control.device.filters import Cable
from ses_control.device.kinds import Filter, Numbers
from ses_control.device.series import Series

LENGTH_STEP = 64  # samples; waveforms of nearly one length share their inverse filter


def predistort(
    wanted: FloatArray,
    cables: Numbers,
    filters: Sequence[Block[Filter]],
    sample_rate: float,
    overrun: int,
) -> tuple[int, FloatArray]:
    """See `Lines.predistort`."""
    from ses_control.dynamics.recursion import shift_and_filter  # ideal lines never need numba

    # A cable is (1 + s·lift)/((1 + s·rise)(1 + s·tail_time)). Each factor is undone by its image
    # under z = exp(s·period), so the output moves from one wanted value to the next without
    # overshoot, and nothing of the tail is left.
    delay, tail, tail_time = (cables[field][:, 0] for field in ("delay", "tail", "tail_time"))
    rise = Cable.rise(cables)[:, 0]
    lift = (1 + tail) * tail_time - tail * rise
    fast, slow, pole = np.exp(-1 / (sample_rate * np.array([rise, tail_time, lift.clip(1e-21)])))
    gain = (1 - pole) / ((1 - fast) * (1 - slow))
    taps = gain[:, None] * np.stack([np.ones_like(fast), -fast - slow, fast * slow], axis=1)

    # That leaves the centre of a pulse late by a part of a sample, on top of the delay.
    lag = (rise + tail_time - lift + delay) * sample_rate
    lag += pole / (1 - pole) - fast / (1 - fast) - slow / (1 - slow)
    for block in filters:
        lag[block.lines] += block.kind.sampled(block.numbers, 1 / sample_rate, 1)[1] * sample_rate
    lead = max(0, math.ceil(lag.max()))
    # The overrun counts on the chip, so a line that arrives early has to play for longer.
    length = lead + wanted.shape[1] + overrun + max(0, 1 + math.ceil(-lag.min()))

    samples = np.empty((len(wanted), length))
    shift_and_filter(np.array(wanted, float, order="C"), lead - lag, taps, pole, samples)
    return lead, _undo(filters, samples, sample_rate) if filters else samples


def _undo(filters: Sequence[Block[Filter]], samples: FloatArray, sample_rate: float) -> FloatArray:
    lines, length = samples.shape
    padded = np.pad(samples, ((0, 0), (0, -length % LENGTH_STEP)))
    series, inverse = _inverse(tuple(filters), lines, padded.shape[1], sample_rate)
    return series.terms(series.spectrum(padded) * inverse)[:, :length]


@lru_cache(maxsize=4)
def _inverse(
    filters: tuple[Block[Filter], ...], lines: int, length: int, sample_rate: float
) -> tuple[Series, ComplexArray]:
    series = Series(length)
    inverse = series.spectrum(np.repeat(np.eye(1, length), lines, axis=0))
    for block in filters:
        taps, _ = block.kind.sampled(block.numbers, 1 / sample_rate, length)
        inverse[block.lines] /= series.spectrum(taps)
    return series, inverse
