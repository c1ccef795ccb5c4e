"""The stretches of a shot in which the flux lines rest, and how each moves an excitation."""

import cmath
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_instruments.chip.drives import Drives
from ses_instruments.chip.excitation import Excitation
from ses_instruments.chip.idle import Idle

LONGEST_KICK = 0.25e-9
SHORTEST_STEADY = 32  # samples
SHORTEST_STEP = 1e-9  # between two turns of decay
MOST_STEPS = 251  # a prime, so that a round frequency does not come out stroboscopic
FAINT = 0.01  # Rabi frequency over detuning, below which a second steady tone is left out


class Pulsed:
    """The drive as a kick in the middle of each short span, and free evolution between."""

    def __init__(self, drives: Drives, idle: Idle, start: int, stop: int) -> None:
        spans = (stop - start) * math.ceil(1 / (drives.sample_rate * LONGEST_KICK) - 1e-9)
        self.edges = (start + (stop - start) / spans * np.arange(spans + 1)) / drives.sample_rate
        self.kicks = np.zeros((len(idle.detunings), spans + 2), complex)
        self.kicks[:, 1:-1] = drives.angles(self.edges, idle.frame, idle.detunings)
        self._lengths = (stop - start) / (spans * drives.sample_rate) * np.array([0.5, 1])
        self._order: IntArray = np.ones(spans + 1, int)
        self._order[[0, -1]] = 0
        self.durations: FloatArray = self._lengths[self._order]

    def move(self, excitation: Excitation) -> None:
        unitaries = excitation.block.unitaries(self._lengths)
        excitation.walk(unitaries, self._order, self.durations, self.kicks[excitation.qubit])


class Steady:
    """Constant envelopes, or silence. One tone is exact in its own frame, however long."""

    def __init__(self, drives: Drives, idle: Idle, start: int, stop: int) -> None:
        self._drives, self._idle, self._samples = drives, idle, (start, stop)
        self._start, self._stop = start / drives.sample_rate, stop / drives.sample_rate
        envelopes = drives.envelopes[np.searchsorted(drives.bounds, start, side="right") - 1]
        self._offsets = np.unique(drives.frequencies[envelopes != 0]) - idle.frame
        same = (drives.frequencies - idle.frame)[:, None] == self._offsets
        self._rabi: ComplexArray = (drives.gains * envelopes) @ same
        beats = np.abs(self._offsets - idle.detunings[:, None]) + 1 / (self._stop - self._start)
        self._effects = np.abs(self._rabi) / beats

    def move(self, excitation: Excitation) -> None:
        effects, block = self._effects[excitation.qubit], excitation.block
        if np.count_nonzero(effects > FAINT) > 1:
            self._pulsed.move(excitation)
            return
        duration, driven = self._stop - self._start, effects.any()
        steps = min(MOST_STEPS, math.ceil(duration / SHORTEST_STEP))
        if excitation.is_pure or not (driven or len(block.modes) > 1):
            steps = 1
        offset = self._offsets[effects.argmax()] if driven else 0.0
        if driven:
            hamiltonian = np.zeros((len(block.modes) + 1,) * 2, complex)
            hamiltonian[1:, 1:], hamiltonian[0, 0] = block.hamiltonian, offset
            rabi = self._rabi[excitation.qubit, effects.argmax()]
            hamiltonian[excitation.level, 0] = rabi.conjugate() / 2
            energies, states = np.linalg.eigh(hamiltonian)
            turns = np.exp(-2j * np.pi * energies * duration / steps)
            unitaries = ((states * turns) @ states.conj().T)[None]
        else:
            unitaries = block.unitaries(np.array([duration / steps]))
        excitation.turn_ground(cmath.exp(-2j * math.pi * offset * self._start))
        excitation.walk(
            unitaries,
            np.zeros(steps, int),
            np.full(steps, duration / steps),
            np.zeros(steps + 1, complex),
        )
        excitation.turn_ground(cmath.exp(2j * math.pi * offset * self._stop))

    @cached_property
    def _pulsed(self) -> Pulsed:
        return Pulsed(self._drives, self._idle, *self._samples)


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
