"""Cutting a shot into cells of constant Hamiltonian: short where things change, else long."""

import math
from functools import lru_cache

import numpy as np

from ses_control.core.arrays import FloatArray, IntArray
from ses_instruments.chip.physics import Wires

SHORTEST_CELL = 0.125e-9
MEMORY_TIMES = 20  # after a jump, when its transients have fallen to 2e-9
GROWTH = 1.07  # of the time since the last jump, from one edge to the next
# Steps between cells that last a period of a coupler's detuning would excite it, so with modes
# the cells get that long only once the steps are tiny.
GROWTH_WITH_MODES = 1.005


def cell_edges(
    wires: Wires,
    jumps: IntArray,
    fixed: IntArray,
    driven: IntArray,
    sample_rate: float,
    growth: float,
) -> FloatArray:
    """Edges in seconds: at the samples `fixed`, which begin and end the span, and where needed.

    Cells are shortest after the samples `jumps`, and in the samples `driven`.
    """
    ticks = math.ceil(1 / (sample_rate * SHORTEST_CELL) - 1e-9)
    per_second = sample_rate * ticks
    first, last = math.floor(wires.earliest * per_second), math.ceil(wires.latest * per_second)

    moments = _distinct(jumps) * ticks
    pauses = np.diff(moments, append=fixed[-1] * ticks)
    # Each jump's fine cells end where the next one's begin.
    counts = np.clip(pauses, 0, last - first + 1)
    fine = np.repeat(moments + first - (np.cumsum(counts) - counts), counts) + np.arange(
        counts.sum()
    )
    later = _growing(max(1.0, MEMORY_TIMES * wires.memory * per_second), growth)
    growing = [
        moment + last + later[later < pause - last]
        for moment, pause in zip(moments[pauses > last], pauses[pauses > last], strict=True)
    ]
    under_drive = np.add.outer(driven * ticks, np.arange(ticks + 1)).ravel()
    edges = _distinct(np.concatenate([fine, *growing, under_drive, fixed * ticks]))
    inside = (edges >= fixed[0] * ticks) & (edges <= fixed[-1] * ticks)
    return np.asarray(edges[inside] / per_second)


def _distinct(values: IntArray) -> IntArray:
    """As `np.unique`, which is several times slower."""
    ordered = np.sort(values)
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) > 0]


@lru_cache(maxsize=8)
def _growing(settled: float, growth: float) -> IntArray:
    return np.unique(np.ceil(growth ** np.arange(math.log(settled, growth))).astype(int))
