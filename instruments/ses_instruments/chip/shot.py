"""One shot on the chip, from its first tone to the readout."""

import math
from collections.abc import Iterator

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_instruments.chip import cells
from ses_instruments.chip.drives import Drives
from ses_instruments.chip.excitation import Alone, Bath, Excitation
from ses_instruments.chip.flux import FluxPhysics
from ses_instruments.chip.idle import Idle
from ses_instruments.chip.moving import Moving
from ses_instruments.chip.outcomes import Ending
from ses_instruments.chip.outputs import Jumps
from ses_instruments.chip.stretches import MOST_STEPS, Pulsed, at_rest

MOST_ELEMENTS = 2**22  # of the matrices held at once
CHUNK = 1e-9  # between two turns of decay under a flux pulse
LONGEST_CLOSING = 500e-9  # from the first closing pulse to the readout
LONGEST_PAUSE = 100e-9  # from the last one
STAGGER = 10e-9  # between closing pulses on different lines
TAIL = 0.35  # of the flux pulse's height, up to which a swing counts as its tail


class Shot:
    """`drift` is added to the qubits' frequencies, and the readout begins at sample `stop`."""

    def __init__(
        self, flux: FluxPhysics, idle: Idle, jumps: Jumps, drives: Drives, drift: FloatArray
    ) -> None:
        self._flux, self._idle, self._jumps, self._drives = flux, idle, jumps, drives
        self._rate, self._drift, self._qubits = drives.sample_rate, drift, len(drift)
        self.stop = int(drives.bounds[-1])
        self._layers = drives.layers()
        self._first_move = self.stop
        if len(jumps.samples):
            self._first_move = jumps.samples.min() + math.floor(flux.wires.earliest * self._rate)

    def interval(self) -> tuple[int, int]:
        """From the end of the preparing pulses to the closing ones, or to the readout."""
        closing = self._closing()
        return max((stop for _, stop in self._layers if stop <= closing), default=0), closing

    def unitary(self) -> ComplexArray:
        """Of the dressed qubits over `interval`, in the frame of the laboratory."""
        start, stop = self.interval()
        unitary = np.eye(self._idle.modes, dtype=complex)
        for stretch in self._moving(start, stop, chunked=False):
            unitary = stretch.after(unitary)
        turn = np.exp(-2j * np.pi * self._idle.frame * (stop - start) / self._rate)
        return np.asarray(unitary[: self._qubits, : self._qubits] * turn)

    def ending(self, bath: Bath, closing_apart: bool = True) -> Ending:
        stop = self._closing() if closing_apart else self.stop
        start = self._layers[0][0] if self._layers else stop
        moves = int(np.clip(self._first_move, start, stop))
        idle, duration = self._idle, (stop - start) / self._rate
        driven = self._drives.lines_within(start, stop)
        spread = idle.modes * (moves < stop)
        excitations = [Excitation(q, idle.around(q), bath, duration, spread) for q in driven]
        for resting in at_rest(self._drives, idle, start, moves):
            for excitation in excitations:
                resting.move(excitation)

        chances, coherences = self._bystanders(bath, driven, start, stop)
        carried = np.eye(idle.modes, dtype=complex)
        if chances.any():
            carried = idle.whole.unitaries(np.array([(moves - start) / self._rate]))[0, 1:, 1:]
        for moving in self._moving(moves, stop, chunked=not bath.is_quiet):
            for excitation in excitations:
                moving.move(excitation)
            if chances.any():
                carried = moving.after(carried)
        carried = carried[: self._qubits, : self._qubits]
        coherences = carried @ (coherences * np.exp(2j * np.pi * idle.detunings * duration))
        return Ending(
            [excitation.density() for excitation in excitations],
            chances,
            np.abs(carried) ** 2,
            coherences,
            self._closing_effects(bath, stop) if stop < self.stop else None,
        )

    def _closing(self) -> int:
        """Where the pulses begin that turn each qubit for its readout; without any, `stop`."""
        closing, lines, pause = self.stop, set[int](), LONGEST_PAUSE
        for start, stop in reversed(self._layers[1:]):
            own = self._drives.lines_within(start, stop)
            if (
                lines.intersection(own)
                or (closing - stop) / self._rate > pause
                or (self.stop - start) / self._rate > LONGEST_CLOSING
                or not self._flux_is_over(start)
            ):
                break
            closing, lines, pause = start, lines.union(own), STAGGER
        return closing

    def _flux_is_over(self, sample: int) -> bool:
        jumps = self._jumps
        if self._first_move >= self.stop:
            return True
        # Every line returns to rest, so one running sum gives the swings of them all.
        swings = np.abs(np.cumsum(jumps.volts))[:-1]
        later = swings[(jumps.samples[1:] > sample) & (jumps.samples[:-1] < self.stop)]
        return bool(later.max(initial=0.0) <= TAIL * swings.max(initial=0.0))

    def _moving(self, start: int, stop: int, chunked: bool) -> Iterator[Moving]:
        if stop <= start:
            return
        modes, length = self._idle.modes, stop - start
        chunk = max(round(CHUNK * self._rate), 1, length // MOST_STEPS) if chunked else length
        driven = self._drives.samples_within(start, stop)
        fixed = np.append(np.arange(start, stop, chunk), stop)
        growth = cells.GROWTH_WITH_MODES if modes > self._qubits else cells.GROWTH
        edges = cells.cell_edges(
            self._flux.wires, self._jumps.samples, fixed, driven, self._rate, growth
        )
        # A chunk ends at each fixed sample, and at every edge within a cell of a drive.
        samples = edges * self._rate
        ends = np.zeros(len(edges), bool)
        ends[np.searchsorted(samples, fixed - 1e-4)] = True
        if len(driven):
            ends |= np.isin(np.floor(samples + 1e-4), driven)
            ends |= np.isin(np.floor(samples - 1e-4), driven)
        run = max(1, MOST_ELEMENTS // modes**2)
        for first in range(0, len(edges) - 1, run):
            own = edges[first : first + run + 1]
            inner = np.flatnonzero(ends[first + 1 : first + len(own) - 1]) + 1
            bounds = np.concatenate([[0], inner, [len(own) - 1]])
            hertz = np.ascontiguousarray(self._hertz(own).T)
            yield Moving(self._flux.circuit, self._idle, self._drives, own, hertz, bounds)

    def _hertz(self, edges: FloatArray) -> FloatArray:
        hertz = self._flux.hertz(self._jumps, self._rate, edges)
        hertz[: self._idle.modes] -= self._idle.frame
        hertz[: self._qubits] += self._drift[:, None]
        return hertz

    def _bystanders(
        self, bath: Bath, driven: list[int], start: int, stop: int
    ) -> tuple[FloatArray, ComplexArray]:
        """ρ₁₁ and ρ₁₀ of the qubits whose own lines are silent, each as if it idled alone."""
        chances, coherences = bath.thermal.copy(), np.zeros(self._qubits, complex)
        chances[driven] = 0
        reached = np.abs(self._drives.gains) @ np.isin(self._drives.lines, driven)
        reached[driven] = 0
        if len(qubits := np.flatnonzero(reached)):
            alone = Alone(qubits, bath, np.zeros((len(qubits), 1, 2, 2), complex))
            states = alone.densities[:, 0]
            states[:, 0, 0], states[:, 1, 1] = 1 - chances[qubits], chances[qubits]
            for resting in at_rest(self._drives, self._idle, start, stop):
                resting.move_alone(alone)
            chances[qubits], coherences[qubits] = states[:, 1, 1].real, states[:, 1, 0]
        return chances, coherences

    def _closing_effects(self, bath: Bath, start: int) -> ComplexArray:
        """For each qubit, the operator E with P(1) = tr(E·ρ) of its state before these pulses."""
        pulses, shifts = Pulsed(self._drives, self._idle, start, self.stop), None
        if self._first_move < self.stop:
            edges = start / self._rate + np.append(0, np.cumsum(pulses.durations))
            shifts = self._idle.slopes @ (self._hertz(edges) - self._idle.hertz[:, None])
        units = np.tile(np.eye(4, dtype=complex).reshape(4, 2, 2), (self._qubits, 1, 1, 1))
        pulses.move_alone(Alone(np.arange(self._qubits), bath, units), shifts)
        return units[:, :, 1, 1].reshape(-1, 2, 2).mT
