"""The Course: a schedule with the qubits' trips to it and back, as the controls that get refined.

What is played is rest + edge ∗ (controls − rest). The edge is a positive kernel of unit area, so it
keeps every area and every bound, and makes each jump slow enough to leave the couplers empty.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.ndimage import convolve1d

from ses_control.compiler.starts import scattered
from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.sequencer.plant import Plant
from ses_control.sequencer.schedule import whole_samples
from ses_control.sequencer.shot import guard_samples

SETTLE = 2e-9  # between the qubits' arrival and the first coupling
APPROACH = 6e-9  # in which the qubits are free to come and go, where they are always coupled
STIRRING, STIRRING_PERIOD = 0.25, 60e-9  # the first is a share of g_max


@dataclass(frozen=True, eq=False)
class Course:
    """`controls` (lines, T) are in Hz, and hold `margin` samples on each side of the schedule.

    `frames` (2, n) are the phases that each qubit gathers before the schedule and after it, from
    one guard to the other, in the frame of the parking frequency.
    """

    plant: Plant
    controls: FloatArray
    margin: int
    edge: FloatArray
    frames: FloatArray

    @classmethod
    def around(cls, hertz: FloatArray, plant: Plant, edge_samples: int = 1, room: int = 1) -> Self:
        """`edge_samples` is odd. `room` multiplies the margins, in which errors can be undone."""
        rate, rest = plant.sample_rate, plant.rest
        if plant.device.always_couples:
            margin, waiting = room * whole_samples(APPROACH * rate), rest
        else:
            # With the couplers off, a trip leaves nothing but phases.
            margin = room * max(whole_samples(SETTLE * rate), edge_samples // 2) * plant.has_trips
            waiting = np.where(plant.is_coupler | ~plant.device.usable, rest, 0)
        margin *= hertz.shape[1] > 0
        side = np.repeat(waiting[:, None], margin, axis=1)
        hertz = np.where(plant.device.usable[:, None], hertz, rest[:, None])
        edge = np.sin(np.pi * np.arange(1, edge_samples + 1) / (edge_samples + 1)) ** 2
        idle = edge_samples // 2 + guard_samples(rate) + margin * plant.device.always_couples
        frames = np.tile(plant.turning * idle, (2, 1))
        return cls(plant, np.hstack([side, hertz, side]), margin, edge / edge.sum(), frames)

    @property
    def lead(self) -> int:
        """The samples by which `hertz` starts before the schedule, and ends after it."""
        return self.margin + len(self.edge) // 2

    @property
    def samples(self) -> int:
        """Of `hertz`."""
        return int(self.controls.shape[1] + len(self.edge) - 1)

    @property
    def hertz(self) -> FloatArray:
        if len(self.edge) == 1:
            return self.controls
        rest, half = self.plant.rest[:, None], len(self.edge) // 2
        swing = np.pad(self.controls - rest, ((0, 0), (half, half)))
        return np.asarray(rest + convolve1d(swing, self.edge, mode="constant"))

    def bounds(self, samples: IntArray, share: float) -> FloatArray:
        """On the controls in these samples, with a `share` of each range: (2, lines, samples)."""
        plant, rest = self.plant, self.plant.rest[:, None]
        least = np.clip(0, *plant.bounds)
        lower, upper = (least + share * (plant.bounds - least))[..., None]
        on_trip = (samples < self.margin) | (samples >= self.controls.shape[1] - self.margin)
        return np.where(on_trip, [np.minimum(lower, rest), np.maximum(upper, rest)], [lower, upper])

    def unframed(self, unitary: ComplexArray) -> ComplexArray:
        """What the living qubits' evolution from guard to guard is without the frames."""
        before, after = self.frames[:, self.plant.alive]
        return np.asarray(unitary * np.exp(1j * np.add.outer(after, before)))

    def turned(self, phase: float) -> Self:
        """With a phase that all qubits gather alike."""
        return replace(self, frames=self.frames + np.array([[0], [phase]]))

    def stirred(self) -> Self:
        """With a slow sine of no area on each living qubit, in phases that share no symmetry."""
        device, samples = self.plant.device, self.controls.shape[1] - 2 * self.margin
        cycles = max(1, round(samples / self.plant.sample_rate / STIRRING_PERIOD))
        turns = cycles * np.arange(samples) / samples + scattered(len(self.plant.alive), 1)
        controls = self.controls.copy()
        controls[self.plant.alive, self.margin : self.margin + samples] += (
            STIRRING * device.g_max * np.sin(2 * np.pi * turns)
        )
        return replace(self, controls=controls)

    def within(self, share: float) -> Self:
        """The nearest controls that use no more of each range. Refinement makes up for it."""
        bounds = self.bounds(np.arange(self.controls.shape[1]), share)
        return replace(self, controls=np.clip(self.controls, *bounds))
