"""What the routines on single qubits share: driving several at once, and reading each out."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.curve_fit import mean_iq
from ses_control.calibration.groups import apart
from ses_control.calibration.routine import Limits, Point, Routine, Rows
from ses_control.calibration.routines.tuning import felt_at, own_frequency
from ses_control.calibration.tones import readout_tones, with_tones
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.limits import MAX_SHOTS
from ses_control.device import Device, Qubit
from ses_control.files.schema import Count, Hertz
from ses_control.sequencer.shot import assemble_shot, guard_samples
from ses_control.setup import Setup
from ses_control.values.graph import qubit_name, qubits_of
from ses_control.values.playback import Tone

Shots = Annotated[Count, Field(ge=10, le=MAX_SHOTS, description="For each point.")]
Points = Annotated[Count, Field(ge=8, le=10_000)]
Spacing = Annotated[
    Hertz,
    Field(ge=0, le=1e8, description="Neighbours are parked this far apart, unless they idle so."),
]
Apart = Annotated[
    Count | None,
    Field(ge=1, description="Qubits that are this many couplers apart are measured at once."),
]

SIGNAL_HEADERS = ("y", "population", "probability", "p1", "excited", "voltage")

Pulses = Callable[[Qubit, float], tuple[Sequence[Tone], Mapping[str, float]]]
"""From a qubit and its expected frequency to its tones, and the columns that label the point."""


class QubitRoutine(Routine):
    """A sweep of microwave pulses, with no flux pulse."""

    limits: ClassVar[Limits] = {"explained": (0.7, np.inf)}
    least_r_squared: ClassVar[float] = 0.0  # these fits are judged against the noise

    together: bool = Field(False, description="All qubits at once; sound once couplers are zeroed.")
    apart: Apart = None
    spacing: Spacing = 0.0
    shots: Shots = 400

    @abstractmethod
    def sweep(self, sample_rate: float) -> Iterable[Pulses]: ...

    def read(self, iq: ComplexArray) -> Rows:
        return mean_iq(iq)

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        points = len(list(self.sweep(setup.sample_rate)))
        return len(self.groups(setup.device, targets)) * points * self.shots

    def groups(self, device: Device, targets: Sequence[str]) -> list[list[int]]:
        return qubit_groups(device, targets, 0 if self.together else self.apart)

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        device = setup.device
        ladder = _ladder(device, self.spacing)
        for group in self.groups(device, targets):
            # A dead qubit is brought back from where it is kept.
            held = {qubit: float(device.idle_frequencies[qubit]) for qubit in group} | ladder
            yield from self.points_at(setup, group, held)

    def points_at(
        self, setup: Setup, group: Sequence[int], held: Mapping[int, float],
        idle: FloatArray | None = None,
    ) -> Iterator[Point]:  # fmt: skip
        """The whole sweep on a group, while `idle` volts hold some qubits at these frequencies."""
        device, rate = setup.device, setup.sample_rate
        idle = bias_at(device, held) if idle is None else idle
        felt, tones = felt_at(device, idle), readout_tones(device, held)
        places = {
            qubit: {
                "expected": held[qubit],
                "felt": felt[qubit],
                "shift": held[qubit] - own_frequency(device, qubit, felt[qubit]),
            }
            for qubit in group
        }
        for pulses in self.sweep(rate):
            drive, labels = {}, {}
            for qubit in group:
                drive[qubit], own = pulses(device.qubits[qubit_name(qubit)], held[qubit])
                labels[qubit] = {**places[qubit], **own}
            stop = max((tone.stop for each in drive.values() for tone in each), default=0)
            playback = assemble_shot(setup, drive, stop + guard_samples(rate), idle=idle)
            yield Point(with_tones(playback, tones), self.shots, partial(self._rows, labels))

    def _rows(self, labels: Mapping[int, Rows], iq: ComplexArray) -> dict[str, Rows]:
        return {
            qubit_name(qubit): {**own, **self.read(iq[:, qubit])} for qubit, own in labels.items()
        }


def uneven(points: int) -> FloatArray:
    """From 0 to nearly 1, one in each equal part, and always the same.

    Any rule for their places within the parts would give some oscillation an alias.
    """
    within = np.random.default_rng(0).random(points)
    return np.asarray((np.arange(points) + np.r_[0, within[1:]]) / points)


def qubit_groups(device: Device, targets: Sequence[str], distance: int | None) -> list[list[int]]:
    """Without a distance, each is alone."""
    alone = [[target] for target in targets]
    groups = alone if distance is None else apart(device.graph, targets, distance)
    return [[qubits_of(target)[0] for target in group] for group in groups]


def bias_at(device: Device, held: Mapping[int, float]) -> FloatArray:
    return device.bias({qubit: at - device.parking_frequency for qubit, at in held.items()})


def _ladder(device: Device, spacing: float) -> dict[int, float]:
    """Frequencies that keep near qubits from swapping. Those that idle apart need none."""
    idle = device.idle_frequencies
    if all(abs(idle[first] - idle[second]) >= spacing for first, second in device.graph.pairs):
        return {}
    alive = [name for name, qubit in device.qubits.items() if not qubit.dead]
    rungs = qubit_groups(device, alive, 3)
    return {
        qubit: float(idle[qubit]) + (rung - (len(rungs) - 1) / 2) * spacing
        for rung, group in enumerate(rungs)
        for qubit in group
    }
