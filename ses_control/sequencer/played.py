"""Played: the flux part of a shot, which is the same whichever qubits are driven around it."""

from dataclasses import dataclass
from typing import Self

from ses_control.core.arrays import FloatArray
from ses_control.sequencer.compensation import compensate
from ses_control.sequencer.course import Course
from ses_control.sequencer.schedule import Schedule, whole_samples
from ses_control.sequencer.shot import guard_samples, pulse_samples, without_pauses
from ses_control.setup import Setup
from ses_control.values.playback import Burst


@dataclass(frozen=True, eq=False)
class Played:
    """Times are samples from the start of the shot. The schedule begins at `offset`.

    The first pulses end at `begin`, and the last pulses or the readout start at `end`. In between,
    the model says that the chip applies diag(exp(−i·after))·U·diag(exp(−i·before)), with U the
    program's unitary. That is against the ground state, in the frames of the idle frequencies.
    """

    schedule: Schedule
    flux: tuple[Burst, ...]
    offset: int
    begin: int
    end: int
    before: FloatArray
    after: FloatArray
    course: Course | None = None
    """What a correction starts from."""

    @classmethod
    def of(cls, schedule: Schedule, course: Course, setup: Setup) -> Self:
        plant, rate = course.plant, setup.sample_rate
        guard = guard_samples(rate)
        tail = guard + whole_samples(setup.timing.readout * rate)
        burst = compensate(course.hertz, plant, tail if schedule.samples else 0)
        # A line with a long delay starts before the π pulse, so that the excitation never waits.
        pulses = max(pulse_samples(qubit, rate) for qubit in plant.device.qubits.values())
        start = max(pulses + guard, -burst.start)
        begin, end = start - guard, start + course.samples + guard
        return cls(
            schedule,
            without_pauses(Burst(start + burst.start, burst.volts), plant.device.parking),
            start + course.lead,
            begin,
            end,
            course.frames[0] + plant.turning * begin,
            course.frames[1] - plant.turning * end,
            course,
        )
