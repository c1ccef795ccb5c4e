"""What the device model makes of a burst."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.device.lines import cells_per_sample
from ses_control.sequencer.compensation import compensate
from ses_control.sequencer.course import Course
from ses_control.sequencer.plant import Plant
from ses_control.sequencer.shot import guard_samples
from ses_control.values.playback import Burst

FINE_CELL = 0.07e-9
RINGING = 0.05  # of g_max


@dataclass(frozen=True, eq=False)
class Prediction:
    """Over the living qubits. `states` (marks + 1, modes, n) start as the dressed ones."""

    plant: Plant
    felt: FloatArray
    states: ComplexArray

    @classmethod
    def of(
        cls,
        burst: Burst,
        plant: Plant,
        start: int,
        stop: int,
        marks: ArrayLike = (),
        *,
        fine: bool = False,
    ) -> "Prediction":
        """From sample `start` to `stop`, keeping the states at `marks`, which are in samples.

        Couplers that sit gigahertz away are excited by the steps between samples. Only `fine`
        cells resolve that; the usual ones see about a third of the leakage.
        """
        from ses_control.dynamics.sparse import sparse_path  # ideal lines never need numba

        model, rate, parking = plant.model, plant.sample_rate, plant.device.parking
        repeats = math.ceil(1 / (rate * FINE_CELL)) if fine and plant.device.has_modes else 1
        first, cells = min(start, burst.start), repeats * cells_per_sample(rate * repeats)
        swing = np.zeros((len(parking), max(stop, burst.stop) - first))
        swing[:, burst.start - first : burst.stop - first] = burst.volts - parking[:, None]
        arrived = model.lines.response(np.repeat(swing, repeats, axis=1), rate * repeats)
        felt = model.felt(parking, arrived[:, (start - first) * cells : (stop - first) * cells])
        hamiltonian = model.hamiltonian
        angles = hamiltonian.elements(felt).T * (2 * np.pi / (rate * cells))
        kept = ((np.append(marks, stop) - start) * cells).astype(int)
        start_states = plant.dressed.astype(complex)
        states = sparse_path(hamiltonian.rows, hamiltonian.columns, angles, start_states, kept)
        return cls(plant, felt, states)

    @classmethod
    def along(cls, course: Course, marks: ArrayLike = (), *, fine: bool = False) -> "Prediction":
        """From one guard to the other. `marks` count samples of the course's hertz."""
        guard = guard_samples(course.plant.sample_rate)
        burst = compensate(course.hertz, course.plant, guard)
        return cls.of(burst, course.plant, -guard, course.samples + guard, marks, fine=fine)

    @cached_property
    def final(self) -> ComplexArray:
        """The amplitudes that the readout finds. What stays in the couplers is missing."""
        return np.asarray(self.plant.dressed.T @ self.states[-1])

    @property
    def leakage(self) -> float:
        """The excitation left outside the qubits, on average over the starts."""
        return max(0.0, 1 - float(np.sum(np.abs(self.final) ** 2)) / len(self.final))

    @cached_property
    def path(self) -> ComplexArray:
        """The qubits' own unitary at each mark and at the end: (marks + 1, n, n)."""
        blocks = np.concatenate([self.states[:-1, self.plant.alive], self.final[None]])
        if blocks.shape[1] == self.states.shape[1]:
            return blocks
        # The modes follow the qubits adiabatically, which only shrinks each block.
        left, _, right = np.linalg.svd(blocks)
        return np.asarray(left @ right)

    @cached_property
    def overshoots(self) -> bool:
        """Whether the chip feels a coupling, or else a detuning, beyond its range."""
        plant = self.plant
        g_max, hertz = plant.device.g_max, plant.model.hertz_at(self.felt)
        lower, upper = plant.bounds
        # No edge lands on a coupler's resting end without ringing about it.
        lower = np.where(lower == plant.rest, np.maximum(lower - RINGING * g_max, -g_max), lower)
        upper = np.where(upper == plant.rest, np.minimum(upper + RINGING * g_max, g_max), upper)
        stays_in_range = not (plant.has_trips or plant.leaves_shift) and plant.bounds[1] > 0
        held = plant.device.usable & (plant.is_coupler | stays_in_range)
        return bool((held & ((hertz.min(axis=1) < lower) | (hertz.max(axis=1) > upper))).any())
