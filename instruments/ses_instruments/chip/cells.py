"""Cutting a shot into cells of constant Hamiltonian: short where things change, else long."""

import math
from collections.abc import Sequence

import numpy as np

from ses_control.core.arrays import FloatArray, IntArray
from ses_instruments.chip.flux import FluxPhysics

SHORTEST_CELL = 0.125e-9
RISE_TIMES = 6  # after a jump, for which cells stay that short
MEMORY_TIMES = 20  # after a jump, when its transients have fallen to 2e-9
GROWTH = 1.07  # of the time since the last jump, from one edge to the next


def cell_edges(
    physics: FluxPhysics,
    jumps: IntArray,
    driven: Sequence[IntArray],
    start: int,
    stop: int,
    sample_rate: float,
) -> FloatArray:
    """Edges in seconds from sample `start` to `stop`, given the samples of jumps and of drives."""
    sharp = physics.memory == 0 and not physics.delays.any()
    ticks = 1 if sharp else math.ceil(1 / (sample_rate * SHORTEST_CELL) - 1e-9)
    per_second = sample_rate * ticks
    first = math.floor(physics.delays.min() * per_second)
    last = math.ceil((physics.delays.max() + RISE_TIMES * physics.rise) * per_second)

    moments = np.unique(jumps) * ticks
    pauses = np.diff(moments, append=stop * ticks)
    # Each jump's fine cells end where the next one's begin.
    counts = np.clip(pauses, 0, last - first + 1)
    fine = np.repeat(moments + first - (np.cumsum(counts) - counts), counts) + np.arange(
        counts.sum()
    )

    settled = max(1.0, MEMORY_TIMES * physics.memory * per_second)
    later = np.unique(np.ceil(GROWTH ** np.arange(math.log(settled, GROWTH))).astype(int))
    growing = [
        moment + last + later[later < pause - last]
        for moment, pause in zip(moments[pauses > last], pauses[pauses > last], strict=True)
    ]
    fixed = [samples * ticks for samples in (np.array([start, stop]), *driven)]
    edges = np.unique(np.concatenate([fine, *growing, *fixed]))
    return np.asarray(edges[(edges >= start * ticks) & (edges <= stop * ticks)] / per_second)
