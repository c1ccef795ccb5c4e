"""The Schedule: a program on the sample grid, with the area of every step exact."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ses_control.core.arrays import FloatArray, IntArray, frozen
from ses_control.values.graph import Graph

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Schedule:
    """What the chip should feel: `hertz` has a row per flux line and a column per sample."""

    sample_rate: float
    hertz: FloatArray
    graph: Graph

    @property
    def qubits(self) -> int:
        return self.graph.size

    @property
    def samples(self) -> int:
        return int(self.hertz.shape[1])

    @property
    def duration(self) -> float:
        return self.samples / self.sample_rate

    @property
    def detuning_hz(self) -> FloatArray:
        return self.hertz[: self.qubits]

    @property
    def coupling_hz(self) -> FloatArray:
        return self.hertz[self.qubits :]

    def stretched(self, factor: float) -> "Schedule":
        """The same areas, at least `factor` times as slowly. Jumps may fall within a sample."""
        samples = whole_samples(factor * self.samples)
        edges = np.linspace(0, self.samples, samples + 1)
        areas = np.cumsum(np.pad(self.hertz, ((0, 0), (1, 0))), axis=1)
        hertz = np.diff([np.interp(edges, np.arange(self.samples + 1), area) for area in areas])
        return replace(self, hertz=frozen(hertz))

    def plot(self) -> "Figure":
        from ses_control.sequencer.plots import plot_schedule

        return plot_schedule(self)

    def _repr_png_(self) -> bytes:
        from ses_control.drawing.page import png

        return png(self.plot())


def runs_of(hertz: FloatArray) -> tuple[IntArray, IntArray]:
    """Where each run of equal samples starts, and how long it is."""
    starts = np.flatnonzero(np.diff(hertz, prepend=np.nan).any(axis=0))
    return starts, np.diff(starts, append=hertz.shape[1])


def whole_samples(count: float) -> int:
    """Rounded up, but not for the last digits of a float."""
    return math.ceil(count * (1 - 1e-12))
