"""The stretches of a shot in which the flux lines rest, and how each moves an excitation."""

import cmath
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_instruments.chip.drives import Drives
from ses_instruments.chip.excitation import Alone, Excitation, precessions
from ses_instruments.chip.idle import Idle

KICK = 0.25e-9
LONGEST_KICK = 4e-9  # of steady tones
BEAT_SHARE = 0.03  # of their fastest period, that one kick may span
SHORTEST_STEADY = 32  # samples
SHORTEST_STEP = 1e-9  # between two turns of decay
MOST_STEPS = 251  # a prime, so that a round frequency does not come out stroboscopic
FAINT = 0.01  # Rabi frequency over detuning, below which a second steady tone is left out


class Pulsed:
    """The drive as a kick in the middle of each short span, and free evolution between."""

    def __init__(
        self, drives: Drives, idle: Idle, start: int, stop: int, span: float = KICK
    ) -> None:
        rate, self._detunings = drives.sample_rate, idle.detunings
        spans = math.ceil((stop - start) / (rate * span) - 1e-6)
        edges = (start + (stop - start) / spans * np.arange(spans + 1)) / rate
        self._kicks = np.zeros((len(idle.detunings), spans + 2), complex)
        self._kicks[:, 1:-1] = drives.angles(edges, idle.frame, idle.detunings)
        self._lengths = (stop - start) / (spans * rate) * np.array([0.5, 1])
        self._order: IntArray = np.ones(spans + 1, int)
        self._order[[0, -1]] = 0
        self.durations: FloatArray = self._lengths[self._order]

    def move(self, excitation: Excitation) -> None:
        unitaries = excitation.block.unitaries(self._lengths)
        excitation.walk(unitaries, self._order, self.durations, self._kicks[excitation.qubit])

    def move_alone(self, alone: Alone, shifts: FloatArray | None = None) -> None:
        """`shifts` (qubits, durations) are added to the qubits' frequencies."""
        detunings, order = self._detunings[alone.qubits, None], self._order
        turns = detunings * self._lengths
        if shifts is not None:
            turns, order = (detunings + shifts) * self.durations, np.arange(len(order))
        alone.walk(precessions(turns), order, self.durations, self._kicks[alone.qubits])


class Steady:
    """Constant envelopes, or silence. One tone is exact in its own frame, however long."""

    def __init__(self, drives: Drives, idle: Idle, start: int, stop: int) -> None:
        self._drives, self._idle, self._samples = drives, idle, (start, stop)
        self._start, self._stop = start / drives.sample_rate, stop / drives.sample_rate
        self._duration = self._stop - self._start
        envelopes = drives.envelopes[np.searchsorted(drives.bounds, start, side="right") - 1]
        # A tone of no amplitude stands for silence.
        frequencies = np.append(idle.frame, np.unique(drives.frequencies[envelopes != 0]))
        rabi = (drives.gains * envelopes) @ (drives.frequencies[:, None] == frequencies)
        rabi[:, 0] = 0
        beats = np.abs(frequencies - idle.frame - idle.detunings[:, None]) + 1 / self._duration
        effects = np.abs(rabi) / beats
        strongest, felt = effects.argmax(axis=1), effects > FAINT
        self._offsets: FloatArray = frequencies[strongest] - idle.frame
        self._rabi: ComplexArray = rabi[np.arange(len(rabi)), strongest]
        self._beating = felt.sum(axis=1) > 1
        self._fastest = (beats + np.abs(rabi))[felt & self._beating[:, None]].max(initial=0.0)

    def move(self, excitation: Excitation) -> None:
        qubit, block = excitation.qubit, excitation.block
        if self._beating[qubit]:
            self._pulsed.move(excitation)
            return
        offset, rabi = self._offsets[qubit], self._rabi[qubit]
        steps = self._steps(not excitation.is_pure and (rabi != 0 or len(block.modes) > 1))
        if rabi:
            hamiltonian = np.zeros((len(block.modes) + 1,) * 2, complex)
            hamiltonian[1:, 1:], hamiltonian[0, 0] = block.hamiltonian, offset
            hamiltonian[excitation.level, 0] = rabi.conjugate() / 2
            unitaries = _exponentials(hamiltonian, steps[0])[None]
        else:
            unitaries = block.unitaries(steps[:1])
        excitation.turn_ground(cmath.exp(-2j * math.pi * offset * self._start))
        excitation.walk(
            unitaries, np.zeros(len(steps), int), steps, np.zeros(len(steps) + 1, complex)
        )
        excitation.turn_ground(cmath.exp(2j * math.pi * offset * self._stop))

    def move_alone(self, alone: Alone) -> None:
        qubits = alone.qubits
        if self._beating[qubits].any():
            self._pulsed.move_alone(alone)
            return
        offsets, steps = self._offsets[qubits], self._steps(bool(self._rabi[qubits].any()))
        hamiltonians = np.zeros((len(qubits), 1, 2, 2), complex)
        hamiltonians[:, 0, 0, 0], hamiltonians[:, 0, 1, 1] = offsets, self._idle.detunings[qubits]
        hamiltonians[:, 0, 1, 0] = self._rabi[qubits].conj() / 2
        kicks = np.zeros((len(qubits), len(steps) + 1), complex)
        alone.turn_ground(np.exp(-2j * np.pi * offsets * self._start))
        alone.walk(_exponentials(hamiltonians, steps[0]), np.zeros(len(steps), int), steps, kicks)
        alone.turn_ground(np.exp(2j * np.pi * offsets * self._stop))

    def _steps(self, mixes: bool) -> FloatArray:
        """Decay is exact in one step, unless the Hamiltonian `mixes` the levels meanwhile."""
        count = min(MOST_STEPS, math.ceil(self._duration / SHORTEST_STEP)) if mixes else 1
        return np.full(count, self._duration / count)

    @cached_property
    def _pulsed(self) -> Pulsed:
        span = min(max(BEAT_SHARE / self._fastest, KICK), LONGEST_KICK)
        return Pulsed(self._drives, self._idle, *self._samples, span)


def _exponentials(lower: ComplexArray, duration: float) -> ComplexArray:
    """exp(−2πi·H·duration), from the lower triangles of H (..., L, L)."""
    energies, states = np.linalg.eigh(lower)
    turns = np.exp(-2j * np.pi * energies * duration)
    return np.asarray((states * turns[..., None, :]) @ states.conj().mT)


def at_rest(drives: Drives, idle: Idle, start: int, stop: int) -> Iterator[Pulsed | Steady]:
    """The stretches from sample `start` to `stop`."""
    bounds = drives.bounds.clip(start, stop)
    for run in np.flatnonzero(np.diff(bounds) >= SHORTEST_STEADY):
        if bounds[run] > start:
            yield Pulsed(drives, idle, start, int(bounds[run]))
        start = int(bounds[run + 1])
        yield Steady(drives, idle, int(bounds[run]), start)
    if stop > start:
        yield Pulsed(drives, idle, start, stop)
