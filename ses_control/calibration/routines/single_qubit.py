"""What the routines on single qubits share: driving several at once, and reading each out."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from ses_control.calibration.curve_fit import mean_iq
from ses_control.calibration.routine import Point, Routine, Rows
from ses_control.core.arrays import ComplexArray
from ses_control.core.limits import MAX_SHOTS
from ses_control.device import Changes, Device, Qubit
from ses_control.files.schema import Count, Hertz
from ses_control.sequencer.shot import assemble_shot, guard_samples
from ses_control.setup import Setup
from ses_control.values import graph
from ses_control.values.playback import Tone

Shots = Annotated[Count, Field(ge=10, le=MAX_SHOTS, description="For each point.")]
Points = Annotated[Count, Field(ge=8, le=10_000)]
Spacing = Annotated[
    Hertz, Field(ge=0, le=1e8, description="The qubits are parked this far apart meanwhile.")
]

Pulses = Callable[[Qubit, float], tuple[Sequence[Tone], Mapping[str, float]]]
"""From a qubit and its expected frequency to its tones, and the columns that label the point."""


class QubitRoutine(Routine):
    """A sweep of microwave pulses, with no flux pulse."""

    together: bool = Field(False, description="All qubits at once; sound once couplers are zeroed.")
    spacing: Spacing = 0.0
    shots: Shots = 400

    @abstractmethod
    def sweep(self, sample_rate: float) -> Iterable[Pulses]: ...

    def read(self, iq: ComplexArray) -> Rows:
        return mean_iq(iq)

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        alive = np.flatnonzero(setup.device.usable[: setup.device.size]).tolist()
        qubits = [graph.qubits_of(target)[0] for target in targets]
        ladder = {
            qubit: (rung - (len(alive) - 1) / 2) * self.spacing for rung, qubit in enumerate(alive)
        }
        for group in [qubits] if self.together else [[qubit] for qubit in qubits]:
            yield from self.points_at(setup, group, dict.fromkeys(group, 0.0) | ladder)

    def points_at(
        self, setup: Setup, group: Sequence[int], detunings: Mapping[int, float]
    ) -> Iterator[Point]:
        """The whole sweep on a group of qubits, at one set of biases."""
        device, rate = setup.device, setup.sample_rate
        idle = device.bias(detunings)
        for pulses in self.sweep(rate):
            drive, labels = {}, {}
            for qubit in group:
                expected = device.parking_frequency + detunings[qubit]
                drive[qubit], own = pulses(device.qubits[graph.qubit_name(qubit)], expected)
                labels[qubit] = {"expected": expected, **own}
            stop = max((tone.stop for tones in drive.values() for tone in tones), default=0)
            playback = assemble_shot(setup, drive, stop + guard_samples(rate), idle=idle)
            yield Point(playback, self.shots, partial(self._rows, labels))

    def _rows(self, labels: Mapping[int, Rows], iq: ComplexArray) -> dict[str, Rows]:
        return {
            graph.qubit_name(qubit): {**own, **self.read(iq[:, qubit])}
            for qubit, own in labels.items()
        }


def bias_for(device: Device, target: str, frequency: float) -> float:
    """The volts that the Device thinks a qubit feels at this frequency."""
    (qubit,) = graph.qubits_of(target)
    detuning = np.array([[frequency - device.parking_frequency]])
    return float(device.model.restricted(np.array([qubit])).volts_for(detuning)[0, 0])


def retuned(device: Device, target: str, found: float, offset: float) -> Changes:
    """Slide the arc of a qubit that was `found` at `offset` above its expected frequency."""
    shift = bias_for(device, target, found - offset) - bias_for(device, target, found)
    return {f"{target}.sweet_spot": device.qubits[target].sweet_spot + shift}
