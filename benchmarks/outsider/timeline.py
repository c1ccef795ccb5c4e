"""Cuts a shot into blocks, and those into cells over which H is taken as constant.

Time is resolved finely only where something moves, so a wait of 50 µs costs little. Everything
here counts in samples.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from benchmarks.outsider.lines import flux_jumps
from ses_control.values.playback import Playback

CELL = 0.125  # ns, around a flux edge
BEFORE, AFTER = 2.0, 16.0  # ns around an edge, which cover its delay and its echo
EDGE = 2.5e-4  # V: a smaller move shifts nothing by more than 0.4 MHz
SHORTEST_WAIT = 48.0  # ns
BLOCK = (24.0, 128.0)  # ns: noise and decay act between blocks


class Block(NamedTuple):
    start: int
    stop: int
    waiting: bool
    """True if there is no drive and no flux edge. Such a block is one cell."""


def cut(playback: Playback, start: int, stop: int) -> tuple[list[Block], np.ndarray]:
    """The blocks from sample `start` to `stop`, and the edges of their cells."""
    per_ns = playback.sample_rate * 1e-9
    tones = [tone for line in playback.drive.values() for tone in line]
    samples, jumps = flux_jumps(playback)
    sizes = abs(jumps).max(axis=0)
    flux_edges, creep = samples[sizes > EDGE], np.where(sizes > EDGE, 0, sizes)

    fine = _covered(flux_edges - BEFORE * per_ns, flux_edges + AFTER * per_ns, start, stop)
    busy = fine | _covered([t.start for t in tones], [t.stop for t in tones], start, stop)
    # Small moves, as in the cancelling of a tail, end a block once they have added up.
    crept = samples[np.diff(np.cumsum(creep) // EDGE, prepend=0) > 0]
    marks = {start, stop, *crept, *(start + 1 + np.flatnonzero(np.diff(busy)))}
    marks.update(sample for tone in tones for sample in (tone.start, tone.stop))

    longest = int(np.ceil(np.clip((stop - start) / 32, BLOCK[0] * per_ns, BLOCK[1] * per_ns)))
    blocks = []
    for first, last in pairwise(sorted(int(mark) for mark in marks if start <= mark <= stop)):
        waiting = not busy[first - start] and last - first >= SHORTEST_WAIT * per_ns
        if waiting:
            cuts = _as_tails_settle(first, last, flux_edges)
        else:
            cuts = [*range(first, last, longest), last]
        blocks += [Block(a, b, waiting) for a, b in pairwise(cuts)]

    cells = np.where(fine, int(np.ceil(1 / (CELL * per_ns))), 1)
    for block in blocks:
        if block.waiting:
            cells[block.start - start + 1 : block.stop - start] = 0
    opening = np.flatnonzero(cells)
    return blocks, subdivided(np.append(start + opening, stop), cells[opening])


def subdivided(edges: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """The edges after cell k is cut into parts[k] equal ones."""
    counted = np.append(0, np.cumsum(parts))
    return np.interp(np.arange(counted[-1] + 1), counted, edges)


def _covered(firsts, lasts, start: int, stop: int) -> np.ndarray:
    """Whether each sample from `start` to `stop` lies in any of the intervals."""
    depth = np.zeros(stop - start + 1, int)
    for ends, step in ((np.floor(firsts), 1), (np.ceil(lasts), -1)):
        np.add.at(depth, np.clip(ends, start, stop).astype(int) - start, step)
    return np.cumsum(depth[:-1]) > 0


def _as_tails_settle(first: int, last: int, flux_edges: np.ndarray) -> list[int]:
    """Cuts that spread out with the time since the last flux edge, as the lines grow calmer."""
    earlier = flux_edges[flux_edges <= first]
    cuts = [first]
    while len(earlier) and (following := cuts[-1] + 1 + (cuts[-1] - earlier[-1]) // 2) < last:
        cuts.append(int(following))
    return [*cuts, last]
