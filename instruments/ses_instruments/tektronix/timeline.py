"""Cutting a shot into what needs waveform memory and what is a repeated wait.

Every unit gets the same cuts, so units that start together stay on the same sample.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ses_control.values.playback import Playback
from ses_instruments.tektronix.limits import Limits

MARKER_TIME = 250e-9  # of a trigger pulse


class Piece(NamedTuple):
    """One step of a shot. Every channel is idle throughout a piece that is not `busy`."""

    start: int
    length: int
    repeats: int = 1
    busy: bool = False


def marker_samples(sample_rate: float) -> int:
    return math.ceil(MARKER_TIME * sample_rate)


def split_repeats(count: int, limits: Limits) -> list[int]:
    """`count` repeats, in as few steps as can hold them."""
    return [min(limits.repeats, count - done) for done in range(0, count, limits.repeats)]


def cut(playback: Playback, limits: Limits, more: Iterable[tuple[int, int]] = ()) -> list[Piece]:
    """The whole period, on a grid of the shortest waveform. The last piece takes what is over.

    Only the wait for reset ever grows: to the granularity, and to the least length. `more`
    are busy spans of samples that the playback does not show.
    """
    spans = sorted((start, stop) for start, stop in (*_spans(playback), *more) if stop > start)
    block = limits.block
    total = limits.padded(max(block, playback.period, *(stop + 1 for _, stop in spans)))
    last = total // block - 1

    runs: list[list[int]] = []
    for start, stop in spans:
        first, end = min(start // block, last), min((stop - 1) // block, last) + 1
        if runs and first <= runs[-1][1]:
            runs[-1][1] = max(runs[-1][1], end)
        else:
            runs.append([first, end])

    pieces, done = [], 0
    for first, end in runs:
        pieces += _wait(done, first, limits)
        stop = total if end > last else end * block
        pieces.append(Piece(first * block, stop - first * block, busy=True))
        done = end
    if done <= last:
        pieces += [*_wait(done, last, limits), Piece(last * block, total - last * block)]
    return pieces


def _spans(playback: Playback) -> list[tuple[int, int]]:
    readout = playback.readout
    listening = max(readout.length, marker_samples(playback.sample_rate))
    return [
        *((burst.start, burst.stop) for burst in playback.flux),
        *((tone.start, tone.stop) for tones in playback.drive.values() for tone in tones),
        (readout.start, readout.stop),
        (readout.window_start, readout.window_start + listening),
    ]


def _wait(first: int, end: int, limits: Limits) -> list[Piece]:
    pieces = []
    for repeats in split_repeats(end - first, limits):
        pieces.append(Piece(first * limits.block, limits.block, repeats))
        first += repeats
    return pieces
