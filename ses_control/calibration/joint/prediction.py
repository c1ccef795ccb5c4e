"""The counts that some tables predict for a batch of probes, and the adjoint of every stage.

volts → lines → crosstalk → curves → Schrödinger equation → counting
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ses_control.calibration.joint import evolution, signals
from ses_control.calibration.joint.counting import Counted, by_leak, residuals
from ses_control.calibration.joint.lanes import LANES
from ses_control.calibration.joint.probes import Probes
from ses_control.calibration.joint.tables import Tables
from ses_control.core.arrays import FloatArray
from ses_control.dynamics.kernels import Array
from ses_control.sequencer.shot import guard_samples


@dataclass(frozen=True, eq=False)
class Batch:
    """Up to LANES probes, along the last axis. The lanes beyond `size` have no counts."""

    size: int
    jumps: Array
    turns: Array
    start: FloatArray
    seconds: FloatArray
    counts: FloatArray

    @classmethod
    def all_of(cls, probes: Probes, cells: int) -> list[Self]:
        """With `cells` in each sample."""
        firsts = range(0, len(probes), LANES)
        return [cls._of(probes[first : first + LANES], cells) for first in firsts]

    @classmethod
    def _of(cls, probes: Probes, cells: int) -> Self:
        size, rate = len(probes), probes.sample_rate
        probes = probes[np.arange(LANES) % size]
        jumps = np.diff(probes.steps.waveforms(rate), prepend=0).transpose(1, 2, 0)
        ends = (probes.steps.samples + 2 * guard_samples(rate)) * cells
        turns = (np.arange(ends.max())[:, None] < ends) * 2 * np.pi / (rate * cells)
        start, counts = np.eye(probes.counts.shape[1])[:, probes.start], probes.counts.T
        counts = counts * (np.arange(LANES) < size)
        return cls(size, _single(jumps), _single(turns), start, probes.seconds, counts)


class Prediction:
    def __init__(self, tables: Tables, batch: Batch) -> None:
        self._tables, self._batch, layout = tables, batch, tables.layout
        lines, shape = len(batch.jumps), batch.turns.shape
        self._arrived = np.empty((lines, *shape), np.float32)
        signals.arrive(batch.jumps, tables.steps, layout.lead, layout.cells, self._arrived)
        self._felt = (tables.mixing @ self._arrived.reshape(lines, -1)).reshape(-1, *shape)
        self._felt += layout.idle_nodes[:, None, None]
        self._outputs = np.zeros((layout.outputs, *shape), np.float32)
        signals.look_up(self._felt, tables.curves, *layout.channels, self._outputs)
        basis, qubits, pattern = tables.dressed, len(batch.start), layout.pattern
        self._hertz = np.empty((len(pattern.rows), *shape), np.float32)
        signals.assemble(pattern.rows, pattern.columns, qubits, self._outputs, self._hertz)

        first = basis @ (batch.start + tables.counting.leak.T @ batch.start)
        self._states = np.empty((shape[0] + 1, 2, len(basis), LANES), np.float32)
        self._states[0] = first.real, first.imag
        evolution.evolve(layout.pattern, self._hertz, batch.turns, self._states)
        real, imaginary = basis.T @ self._states[-1]
        visits = (self._states[: -1 : layout.cells, :, :qubits] ** 2).sum(axis=1)
        playing = batch.turns[:: layout.cells, None] > 0
        mean = (visits * playing).sum(axis=0) / playing.sum(axis=0)
        self._counted = Counted(
            tables.counting, real + 1j * imaginary, mean, batch.start, batch.seconds
        )
        self.shares = self._counted.shares
        errors, self._slopes = residuals(self.shares, batch.counts)
        self.residuals = errors * tables.counting.alive[:, None] * batch.counts.any(axis=0)

    def pull_back(self, weights: FloatArray, each: bool) -> Array:
        """The derivative of Σ weights·residuals by the tables' values.

        It has a column for `each` lane, or else one for their sum.
        """
        tables, batch, layout = self._tables, self._batch, self._tables.layout
        adjoint, by_counting = self._counted.pull_back(weights * self._slopes)
        parts = _single(tables.dressed @ np.array([adjoint.real, adjoint.imag]))
        by_hertz = np.empty_like(self._hertz)
        evolution.pull_back(layout.pattern, self._hertz, batch.turns, self._states, parts, by_hertz)
        real, imaginary = tables.dressed.T @ parts

        by_felt = np.zeros_like(self._felt)
        by_curves = np.zeros((*tables.curves.shape, LANES), np.float32)
        by_outputs = np.empty_like(self._outputs)
        signals.by_outputs(
            *layout.pattern[:2], len(batch.start), self._outputs, by_hertz, by_outputs
        )
        signals.by_curves(
            self._felt, tables.curves, *layout.channels, by_outputs, by_felt, by_curves
        )

        lines = len(self._arrived)
        by_arrived = tables.mixing.T @ by_felt.reshape(len(by_felt), -1)
        by_steps = np.zeros((*tables.steps.shape, LANES), np.float32)
        signals.by_steps(
            batch.jumps,
            by_arrived.reshape(self._arrived.shape),
            layout.lead,
            layout.cells,
            by_steps,
        )
        if each:
            felt, arrived = (
                _single(a.transpose(2, 0, 1)) for a in (by_felt[:lines], self._arrived)
            )
            by_mixing = (felt @ arrived.swapaxes(1, 2)).transpose(1, 2, 0)
        else:
            by_mixing = by_felt[:lines].reshape(lines, -1) @ self._arrived.reshape(lines, -1).T
        by_crosstalk = by_mixing.reshape(lines, lines, -1) / layout.spacing[:lines, None, None]
        pieces = (
            by_steps,
            by_curves,
            by_crosstalk,
            by_leak(batch.start, real + 1j * imaginary),
            by_counting,
        )
        flat = [piece.reshape(-1, piece.shape[-1]) for piece in pieces]
        if not each:
            flat = [piece @ np.ones((piece.shape[1], 1), piece.dtype) for piece in flat]
        return np.concatenate(flat, dtype=np.float32)


def _single(values: Array) -> Array:
    return np.ascontiguousarray(values, np.float32)
