"""The part of a shot in which the flux lines move."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property, reduce

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.dynamics import propagate
from ses_instruments.chip import cells
from ses_instruments.chip.drives import Drives
from ses_instruments.chip.excitation import Excitation
from ses_instruments.chip.exponentials import multiply_cells
from ses_instruments.chip.flux import FluxPhysics
from ses_instruments.chip.idle import Idle
from ses_instruments.chip.outputs import Jumps
from ses_instruments.chip.stretches import MOST_STEPS, SHORTEST_STEP

MOST_ELEMENTS = 2**22  # of the matrices held at once
FEW_MODES = 24  # beyond, one vector costs far less than the unitaries


class Moving:
    """Cells between `edges` (seconds) with the elements `hertz` (cells, elements).

    The cells are multiplied into chunks between the edges numbered `bounds`, which every excitation
    shares. Drive and decay act between the chunks.
    """

    def __init__(self, idle: Idle, edges: FloatArray, hertz: FloatArray, bounds: IntArray) -> None:
        self._idle, self._edges, self._hertz, self._bounds = idle, edges, hertz, bounds

    def move(self, excitations: Iterable[Excitation], drives: Drives) -> None:
        edges, ends, idle = self._edges, self._bounds[1:], self._idle
        # Each end of a chunk gets the drive of the half cells beside it.
        halves = np.concatenate([edges[:1], (edges[ends - 1] + edges[ends]) / 2, edges[-1:]])
        kicks, chunks = drives.angles(halves, idle.frame), np.diff(edges[self._bounds])
        for excitation in excitations:
            excitation.spread(idle.modes)
            own = kicks[excitation.qubit]
            if excitation.is_pure and idle.modes > FEW_MODES and not own.any():
                matrices, state = idle.matrices(2 * np.pi * self._hertz), excitation.vectors[1:, 0]
                state[:] = propagate(matrices, np.diff(edges), idle.basis @ state) @ idle.basis
            else:
                excitation.walk(self._unitaries, np.arange(len(chunks)), chunks, own)

    @cached_property
    def unitary(self) -> ComplexArray:
        """The undriven evolution of the dressed modes."""
        return np.asarray(reduce(np.dot, self._unitaries[::-1])[1:, 1:])

    @cached_property
    def _unitaries(self) -> ComplexArray:
        basis, chunks = self._idle.basis, len(self._bounds) - 1
        products = np.empty((chunks, *basis.shape), complex)
        products[:] = basis
        multiply_cells(
            self._idle.rows, self._idle.columns, self._hertz,
            np.diff(self._edges), self._bounds, products,
        )  # fmt: skip
        unitaries = np.zeros((chunks, len(basis) + 1, len(basis) + 1), complex)
        unitaries[:, 0, 0] = 1
        unitaries[:, 1:, 1:] = (basis.T @ products.view(float)).view(complex)
        return unitaries


class FluxPulse:
    """What the flux lines play in a shot. Points that differ only in their tones share one."""

    def __init__(self, physics: FluxPhysics, idle: Idle, jumps: Jumps, sample_rate: float) -> None:
        self._physics, self.idle, self._jumps, self._rate = physics, idle, jumps, sample_rate
        self.first_move: float = math.inf
        if len(jumps.samples):
            self.first_move = jumps.samples.min() + math.floor(physics.wires.earliest * sample_rate)
        self._last: tuple[object, list[Moving]] | None = None

    def hertz(self, edges: FloatArray) -> FloatArray:
        """As `Idle.hertz`, in the cells between `edges` (seconds)."""
        hertz = self._physics.hertz(self._jumps, self._rate, edges)
        return np.asarray(hertz + self.idle.offsets[:, None])

    def height(self, start: float = -math.inf, stop: float = math.inf) -> float:
        """The largest swing of any line between these samples, in volts."""
        # Every line returns to rest, so one running sum gives the swings of them all.
        swings, samples = np.abs(np.cumsum(self._jumps.volts))[:-1], self._jumps.samples
        return float(swings[(samples[1:] > start) & (samples[:-1] < stop)].max(initial=0.0))

    def stretches(self, start: int, stop: int, driven: IntArray, decays: bool) -> Iterable[Moving]:
        """From sample `start` to `stop`, with drives in the samples `driven`."""
        if stop <= start:
            return ()
        key = start, stop, driven.tobytes(), decays
        if self._last is None or self._last[0] != key:
            edges, ends = self._cells(start, stop, driven, decays)
            if len(edges) * self.idle.modes**2 > 2 * MOST_ELEMENTS:
                return self._in_runs(edges, ends)
            self._last = key, list(self._in_runs(edges, ends))
        return self._last[1]

    def _cells(
        self, start: int, stop: int, driven: IntArray, decays: bool
    ) -> tuple[FloatArray, IntArray]:
        """The edges, and the numbers of those that end a chunk: all of them, beside a drive."""
        length, idle = stop - start, self.idle
        chunk = (
            max(round(SHORTEST_STEP * self._rate), 1, length // MOST_STEPS) if decays else length
        )
        fixed = np.append(np.arange(start, stop, chunk), stop)
        growth = cells.GROWTH_WITH_MODES if idle.modes > len(idle.detunings) else cells.GROWTH
        edges = cells.cell_edges(
            self._physics.wires, self._jumps.samples, fixed, driven, self._rate, growth
        )
        samples, ends = edges * self._rate, np.zeros(len(edges), bool)
        ends[np.searchsorted(samples, fixed - 1e-4)] = True
        for side in (-1e-4, 1e-4) if len(driven) else ():
            ends |= np.isin(np.floor(samples + side), driven)
        return edges, np.flatnonzero(ends)

    def _in_runs(self, edges: FloatArray, ends: IntArray) -> Iterator[Moving]:
        run = max(1, MOST_ELEMENTS // self.idle.modes**2)
        for first in range(0, len(edges) - 1, run):
            own = edges[first : first + run + 1]
            inner = ends[(ends > first) & (ends < first + len(own) - 1)] - first
            bounds = np.concatenate([[0], inner, [len(own) - 1]])
            yield Moving(self.idle, own, np.ascontiguousarray(self.hertz(own).T), bounds)
