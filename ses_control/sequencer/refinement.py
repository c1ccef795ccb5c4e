"""Correcting the controls until the device model gives the wanted unitary.

Predistortion leaves edges about a sample wide, where neighbouring steps overlap and the transfer
curves bend. Coupler modes add stray couplings, and fixed couplers act during the trips. Each round
measures the error through the whole model, and cancels it to first order.

No line can turn a stray coupling off, so the others are modulated against it, over the whole of a
step. It stops at an infidelity of 1e-6, or 2e-8 for each flux line if that is more, and with
coupler modes at about what they keep of the excitation.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.core.errors import InputError
from ses_control.sequencer.correction import Freedom, generator
from ses_control.sequencer.course import Course
from ses_control.sequencer.plant import Plant
from ses_control.sequencer.prediction import Prediction
from ses_control.sequencer.schedule import Schedule, runs_of

GOOD_ENOUGH = 1e-6
GOOD_ENOUGH_PER_LINE = 2e-8  # whole DAC steps cost a large chip more than that
GOOD_ENOUGH_WITH_MODES = 1.5e-5  # more than that stays in the couplers anyway
MOST_ROUNDS = 30
MOST_STALLS = 3
MOST_FREE_SAMPLES = 256
MOST_FREE_VALUES = 2**21  # samples × n², where every sample is free
SECTION, SECTION_ROUNDS = 60e-9, 3
DAMPING = 0.03  # keeps a round from chasing errors that the samples can barely reach


@dataclass(frozen=True, eq=False)
class Refined:
    """A course, and what the model says of it."""

    course: Course
    prediction: Prediction
    errors: ComplexArray
    """Of each section, as a unitary in the basis of the start."""
    path: ComplexArray

    @property
    def infidelity(self) -> float:
        """Among the qubits, without the leakage."""
        overlaps = np.abs(np.trace(self.errors, axis1=1, axis2=2)) ** 2 / self.errors.shape[1] ** 2
        return max(0.0, float(np.sum(1 - overlaps)))

    @property
    def framed(self) -> Course:
        """The course, its frames holding the global phase too."""
        return self.course.turned(-np.angle(np.trace(self.errors, axis1=1, axis2=2)).sum())


def section_targets(hertz: FloatArray, cuts: Sequence[int], plant: Plant) -> list[ComplexArray]:
    """What the scheduled `hertz` do to the living qubits between one cut and the next."""
    from ses_control.dynamics import unitary_path  # ideal lines never need numba

    targets = []
    for section in np.split(hertz, cuts, axis=1):
        starts, lengths = runs_of(section)
        matrices = plant.hamiltonians(section[:, starts])[:, plant.alive][..., plant.alive]
        targets.append(unitary_path(matrices, lengths / plant.sample_rate)[-1])
    return targets


def refine_whole(
    course: Course, schedule: Schedule, unitary: ComplexArray, share: float, rounds: int
) -> Refined:
    """Towards the `unitary` of a whole program.

    Over a long one, stray couplings add up to more than a first order can cancel. It is held to
    its schedule section by section first.
    """
    plant = course.plant
    sections = int(schedule.duration / SECTION)
    if plant.has_strays and rounds and sections > 1:
        cuts = np.linspace(0, schedule.samples, sections + 1)[1:-1].astype(int).tolist()
        targets = section_targets(schedule.hertz, cuts, plant)
        ends = [course.margin + cut for cut in cuts]
        course = refine(course, targets, share, cuts=ends, rounds=SECTION_ROUNDS).course
    return refine(course, [unitary[np.ix_(plant.alive, plant.alive)]], share, rounds=rounds)


def refine(
    course: Course,
    targets: Sequence[ComplexArray],
    share: float,
    *,
    cuts: Sequence[int] = (),
    rounds: int = MOST_ROUNDS,
    everywhere: bool = False,
) -> Refined:
    """The best controls within a `share` of each range.

    `cuts` end the sections, and `targets` has the unitary of each over the living qubits. With
    `everywhere`, all samples are free, and not only those around the jumps.
    """
    ends = np.array(cuts, int)
    freedom = Freedom(course, _free_samples(course, ends, everywhere), share, ends)
    best, damping, stalls = _judged(course, freedom, targets), DAMPING, 0
    good_enough = max(GOOD_ENOUGH, GOOD_ENOUGH_PER_LINE * len(course.controls))
    if course.plant.device.has_modes:
        good_enough = GOOD_ENOUGH_WITH_MODES
    for _ in range(rounds):
        if best.infidelity < max(good_enough, best.prediction.leakage):
            break
        errors = np.array([generator(error) for error in best.errors])
        try:
            moved = freedom.corrected(best.course, best.path, errors, damping)
            trial = _judged(moved, freedom, targets)
        except InputError:  # a curve ends within its range
            trial = best
        gain = 1 - trial.infidelity / best.infidelity
        damping = max(DAMPING, damping / 2) if gain > 0 else 4 * damping
        stalls = stalls + 1 if gain < 0.1 else 0
        best = trial if gain > 0 else best
        if stalls == MOST_STALLS:
            break
    return best


def _judged(course: Course, freedom: Freedom, targets: Sequence[ComplexArray]) -> Refined:
    plant, count = course.plant, len(freedom.reached)
    marks = np.r_[freedom.reached + 0.5, freedom.cuts + len(course.edge) // 2]
    order = np.argsort(marks)
    prediction = Prediction.along(course, marks[order])
    path = prediction.path[np.r_[np.argsort(order), -1]]
    before, after = np.exp(1j * course.frames[:, plant.alive])
    starts = [np.diag(before.conj()), *path[count:-1]]
    stops = [*path[count:-1], after[:, None] * path[-1]]
    errors = [
        (target @ start).conj().T @ stop
        for target, start, stop in zip(targets, starts, stops, strict=True)
    ]
    return Refined(course, prediction, np.array(errors), path[np.r_[:count, -1]])


def _free_samples(course: Course, cuts: IntArray, everywhere: bool) -> IntArray:
    """All of them; of a long program, those around its largest jumps, where most errors arise."""
    plant = course.plant
    jumps = np.abs(np.diff(course.controls - plant.rest[:, None], prepend=0, append=0)).max(axis=0)
    nearby = maximum_filter1d(jumps[:-1] + jumps[1:], 17)
    most = MOST_FREE_VALUES // plant.device.size**2 if everywhere or plant.has_strays else 0
    chosen = np.argsort(-nearby, kind="stable")[: max(most, MOST_FREE_SAMPLES)]
    # A plateau may be inserted at a cut, and has to meet the level on both sides.
    return np.setdiff1d(chosen, np.r_[cuts - 1, cuts])
