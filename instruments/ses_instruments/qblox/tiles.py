"""Flux swings as cues that keep their area, in little waveform memory.

With its rounding error carried along, a plateau never repeats itself, and a sequencer would be full
after 16 µs. So a swing is cut into tiles. A calm tile, which is nearly level, keeps only its sum,
spread evenly. Within a calm stretch the sums move in coarse steps, so a few waveforms serve it all.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ses_control.core.arrays import BoolArray, FloatArray
from ses_control.values.rounding import carried
from ses_instruments.qblox import cues
from ses_instruments.qblox.q1asm import Cue

SHORTEST, LONGEST = cues.PAUSE, 1_024  # samples in a tile
MOST_TILES = 4_096  # a quarter of the instruction memory; a longer swing takes longer tiles
CALM = 0.5  # codes from the lowest sample of a calm tile to its highest
LEVELS = 8  # between two codes, inside a calm stretch


def whole_codes(swing: FloatArray) -> FloatArray:
    """As `carried` does. The two have the same sum up to either end of each calm stretch."""
    codes, size = carried(swing), _size(len(swing))
    tiles = _tiles(codes, size)
    for first, stop in _stretches(_calm(swing, size)):
        sums, coarse = tiles[first:stop].sum(axis=1), size // LEVELS
        even = coarse * carried(sums / coarse)
        even[-1] += sums.sum() - even.sum()
        tiles[first:stop] = carried(np.repeat(even[:, None] / size, size, axis=1))
    return codes


def play(start: int, swing: FloatArray, codes: FloatArray) -> Iterator[Cue]:
    """Cues for the `whole_codes` of a swing: one for each calm tile, and one for each rest."""
    size = _size(len(swing))
    calm = np.flatnonzero(_calm(swing, size)) * size
    edges = np.unique(np.r_[0, calm, calm + size, len(swing)]).tolist()
    gains = None
    for first, stop in pairwise(edges):
        if codes[first:stop].any():
            cue = cues.shape(start + first, codes[first:stop])
            yield cue._replace(gains=None) if cue.gains == gains else cue
            gains = cue.gains


def _size(length: int) -> int:
    size = SHORTEST
    while size < LONGEST and length > size * MOST_TILES:
        size *= 2
    return size


def _tiles(samples: FloatArray, size: int) -> FloatArray:
    """A view of shape (tiles, size), without the samples that are left over."""
    return samples[: len(samples) // size * size].reshape(-1, size)


def _calm(swing: FloatArray, size: int) -> BoolArray:
    return np.asarray(np.ptp(_tiles(swing, size), axis=1) < CALM)


def _stretches(calm: BoolArray) -> list[list[int]]:
    """The first tile of each, and the one after its last."""
    edges: list[list[int]] = np.flatnonzero(np.diff(np.r_[0, calm, 0])).reshape(-1, 2).tolist()
    return edges
