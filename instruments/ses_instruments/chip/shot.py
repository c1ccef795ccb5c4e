"""One shot on the chip, from its first tone to the readout."""

from functools import lru_cache

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_instruments.chip.drives import Drives
from ses_instruments.chip.excitation import Alone, Bath, Excitation
from ses_instruments.chip.moving import FluxPulse
from ses_instruments.chip.outcomes import Ending
from ses_instruments.chip.stretches import Pulsed, at_rest

LONGEST_CLOSING = 500e-9  # from the first closing pulse to the readout
LONGEST_PAUSE = 100e-9  # from the last one
STAGGER = 10e-9  # between closing pulses on different lines
TAIL = 0.35  # of the flux pulse's height, up to which a swing counts as its tail


class Shot:
    """The readout begins at sample `stop`, where `drives` ends."""

    def __init__(self, pulse: FluxPulse, drives: Drives) -> None:
        self._pulse, self.idle, self._drives = pulse, pulse.idle, drives
        self._rate, self._qubits = drives.sample_rate, len(pulse.idle.detunings)
        self.stop, self._layers = int(drives.bounds[-1]), drives.layers

    def interval(self) -> tuple[int, int]:
        """From the end of the preparing pulses to the closing ones, or to the readout."""
        closing = self._closing()
        return max((stop for _, stop in self._layers if stop <= closing), default=0), closing

    def unitary(self) -> ComplexArray:
        """Of the dressed qubits over `interval`, in the frame of the laboratory."""
        start, stop = self.interval()
        unitary = np.eye(self.idle.modes, dtype=complex)
        for stretch in self._pulse.stretches(start, stop, np.empty(0, int), decays=False):
            unitary = stretch.unitary @ unitary
        turn = np.exp(-2j * np.pi * self.idle.frame * (stop - start) / self._rate)
        return np.asarray(unitary[: self._qubits, : self._qubits] * turn)

    def ending(self, bath: Bath, closing_apart: bool = True) -> Ending:
        stop = self._closing() if closing_apart else self.stop
        start = self._layers[0][0] if self._layers else stop
        moves = int(min(max(self._pulse.first_move, start), stop))
        idle, duration = self.idle, (stop - start) / self._rate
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
        sounding = self._drives.samples_within(moves, stop)
        for moving in self._pulse.stretches(moves, stop, sounding, decays=not bath.is_quiet):
            moving.move(excitations, self._drives)
            if chances.any():
                carried = moving.unitary @ carried
        carried = carried[: self._qubits, : self._qubits]
        coherences = carried @ (coherences * np.exp(2j * np.pi * idle.detunings * duration))
        closing = None
        if stop < self.stop:
            closing = _closing_effects(self._pulse, bath, self._drives.since(stop), stop)
        return Ending(
            [excitation.density() for excitation in excitations],
            chances,
            np.abs(carried) ** 2,
            coherences,
            closing,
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
                or self._pulse.height(start, self.stop) > TAIL * self._pulse.height()
            ):
                break
            closing, lines, pause = start, lines.union(own), STAGGER
        return closing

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
            for resting in at_rest(self._drives, self.idle, start, stop):
                resting.move_alone(alone)
            chances[qubits], coherences[qubits] = states[:, 1, 1].real, states[:, 1, 0]
        return chances, coherences


@lru_cache(maxsize=1)
def _closing_effects(pulse: FluxPulse, bath: Bath, drives: Drives, start: int) -> ComplexArray:
    """For each qubit, the operator E with P(1) = tr(E·ρ) of its state at sample `start`."""
    idle, stop, shifts = pulse.idle, int(drives.bounds[-1]), None
    pulses, qubits = Pulsed(drives, idle, start, stop), np.arange(len(idle.detunings))
    if pulse.first_move < stop:
        edges = start / drives.sample_rate + np.append(0, np.cumsum(pulses.durations))
        shifts = idle.slopes @ (pulse.hertz(edges) - idle.hertz[:, None])
    units = np.tile(np.eye(4, dtype=complex).reshape(4, 2, 2), (len(qubits), 1, 1, 1))
    pulses.move_alone(Alone(qubits, bath, units), shifts)
    return units[:, :, 1, 1].reshape(-1, 2, 2).mT
