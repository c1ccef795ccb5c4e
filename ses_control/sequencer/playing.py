"""A Program as volts, played more slowly where its compensation needs the room.

On lines that distort, steps start 4% inside their ranges, to leave room for refinement. A one-sided
coupler may ring past its off point by 5% of g_max. A chip with fixed couplers cannot be slowed, and
takes neither gaps nor smooth envelopes.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from ses_control.core.errors import InputError, SesWarning
from ses_control.sequencer.checks import check_program
from ses_control.sequencer.compensation import steady_volts
from ses_control.sequencer.course import Course
from ses_control.sequencer.edges import edge_samples
from ses_control.sequencer.placement import Placed, load, place_steps, render
from ses_control.sequencer.plant import Plant
from ses_control.sequencer.plateaus import refine_edges
from ses_control.sequencer.played import Played
from ses_control.sequencer.prediction import Prediction
from ses_control.sequencer.refinement import MOST_ROUNDS, Refined, refine_whole
from ses_control.sequencer.schedule import Schedule
from ses_control.sequencer.voltage_limits import check_biases, check_volts, within_limits
from ses_control.setup import HEADROOM, Setup
from ses_control.values.program import Program

LENGTHENING = 0.85  # of the amplitude, on each further attempt
MOST_ATTEMPTS = 12
ACCEPTABLE_INFIDELITY = 2e-5
TIMES_THE_LEAKAGE = 6  # in the usual cells, so about twice what the couplers really keep
WORTH_SLOWING = 0.7  # of the infidelity that the attempt before reached
NOTICEABLE_LEAKAGE = 7e-4  # in the usual cells
MOST_REFINED_VALUES = 2_000_000  # flux lines × samples; the model needs about 500 bytes for each


@dataclass(frozen=True)
class _Pace:
    """The share of each range that steps start at, and the arguments of `Course.around`."""

    ceiling: float
    edge: int
    room: int = 1
    stirred: bool = False

    @property
    def share(self) -> float:
        """Of each range, for the corrections."""
        return min(1 - HEADROOM / 3, self.ceiling / LENGTHENING)


@dataclass(frozen=True, eq=False)
class _Attempt:
    played: Played
    infidelity: float = 0.0
    leakage: float = 0.0
    overshoots: bool = False

    @property
    def is_acceptable(self) -> bool:
        return self.infidelity < max(ACCEPTABLE_INFIDELITY, TIMES_THE_LEAKAGE * self.leakage)


def play_program(program: Program, setup: Setup, *, refine: bool = True) -> Played:
    """The flux pulses that make the chip apply the program, within every limit."""
    device, plant = setup.device, Plant.of(setup.device, setup.sample_rate)
    check_program(program, setup)
    check_biases(device.parking, device)
    pace = _Pace(setup.ceiling, edge_samples(plant))
    best, fastest = None, pace
    for number in range(MOST_ATTEMPTS):
        attempt = _attempt(program, setup, pace, refine)
        fits = within_limits(attempt.played.flux, device)
        if number == 0 and not fits:  # slowing down would hide a limit that g_max itself breaks
            check_biases(steady_volts(np.zeros((len(plant.rest), 1)), plant)[:, 0], device)
            check_volts(steady_volts(attempt.played.schedule.hertz, plant), device)
        if fits and not attempt.overshoots:
            if not refine:
                return attempt.played
            if attempt.is_acceptable:
                return _noted(attempt)
            if best is not None and attempt.infidelity > WORTH_SLOWING * best.infidelity:
                break
            best, fastest = attempt, pace if best is None else fastest
        pace = _slower(pace, attempt, plant, fits)
    if best is not None:
        return _noted(_or_stirred(best, program, setup, fastest) if plant.has_strays else best)
    for burst in attempt.played.flux:
        check_volts(burst.volts, device)
    raise InputError(
        "The lines overshoot ±g_max however slowly the program is played. "
        "Check their bandwidth, tail, tail_time and filters."
    )


def _or_stirred(best: _Attempt, program: Program, setup: Setup, pace: _Pace) -> _Attempt:
    """A symmetric K, such as even hopping on a grid, hides strays from every first-order change."""
    attempt = _attempt(program, setup, replace(pace, stirred=True), refine=True)
    holds = within_limits(attempt.played.flux, setup.device) and not attempt.overshoots
    return attempt if holds and attempt.infidelity < best.infidelity else best


def _slower(pace: _Pace, attempt: _Attempt, plant: Plant, fits: bool) -> _Pace:
    edge = pace.edge + 2 * (plant.has_trips and not fits)
    if plant.device.always_couples:  # its time is set, so only the trips can give room
        return _Pace(pace.ceiling * (0.97 if attempt.overshoots else 1), edge, pace.room + 1)
    used = load(attempt.played.schedule.hertz.T, plant.bounds)
    return _Pace(LENGTHENING * (used or pace.ceiling), edge)


def _attempt(program: Program, setup: Setup, pace: _Pace, refine: bool) -> _Attempt:
    plant = Plant.of(setup.device, setup.sample_rate)
    placed, schedule = _scheduled(program, setup, pace.ceiling)
    course = Course.around(schedule.hertz, plant, pace.edge, pace.room)
    if plant.is_exact or not schedule.samples:
        return _unrefined(schedule, course, setup)
    is_long = schedule.hertz.size > MOST_REFINED_VALUES
    if refine and pace.edge == 1 and (edges := refine_edges(placed, plant, pace.share)):
        attempt = _judged(Played.of(schedule, edges[1], setup), edges[0])
        if attempt.is_acceptable or is_long:
            return attempt
    if is_long:
        _warn(
            "The program is too long to refine through the device model. It is predistorted only."
        )
        return _unrefined(schedule, course, setup)
    share = pace.share
    if plant.device.always_couples:
        share = pace.ceiling * (1 - HEADROOM * plant.model.lines.distort)
        course = course.within(share)
    if pace.stirred:
        course = course.stirred().within(share)
    refined = refine_whole(course, schedule, program.unitary(), share, MOST_ROUNDS * refine)
    return _judged(Played.of(schedule, refined.framed, setup), refined)


def _scheduled(program: Program, setup: Setup, ceiling: float) -> tuple[list[Placed], Schedule]:
    plant, device, rate = Plant.of(setup.device, setup.sample_rate), setup.device, setup.sample_rate
    # Slices that each took one more sample would last twice as long.
    stretches = ceiling < setup.ceiling and any(step.is_slice for step in program.steps)
    ceilings = plant.bounds * device.usable * (setup.ceiling if stretches else ceiling)
    placed = place_steps(
        program, device.g_max, rate, setup.timing, device.graph,
        None if plant.device.always_couples else ceilings,
    )  # fmt: skip
    schedule = render(placed, rate, device.graph)
    if stretches and not plant.device.always_couples:
        return [], schedule.stretched(load(schedule.hertz.T, plant.bounds) / ceiling)
    return placed, schedule


def _unrefined(schedule: Schedule, course: Course, setup: Setup) -> _Attempt:
    course = course.turned(course.plant.common_phase(course.hertz))
    return _Attempt(Played.of(schedule, course, setup))


def _judged(played: Played, refined: Refined) -> _Attempt:
    prediction = refined.prediction
    return _Attempt(played, refined.infidelity, prediction.leakage, prediction.overshoots)


def _noted(attempt: _Attempt) -> Played:
    if not attempt.is_acceptable:
        _warn(
            f"The chip distorts this program to an infidelity of {attempt.infidelity:.1e}, even "
            "after compensation. Smooth envelopes or a gap between steps may help."
        )
    course = attempt.played.course
    if attempt.leakage > NOTICEABLE_LEAKAGE and course is not None:
        leakage = Prediction.along(course, fine=True).leakage
        _warn(
            f"This program leaves {leakage:.1e} of the excitation in the couplers. "
            "Weaker couplings or a higher sample rate would leave less."
        )
    return attempt.played


def _warn(note: str) -> None:
    warnings.warn(note, SesWarning, stacklevel=4)
