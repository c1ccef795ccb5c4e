"""A whole experiment as programs: preparation, then its steps, then the basis change."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ses_control.core.arrays import FloatArray, frozen
from ses_control.core.errors import InputError
from ses_control.experiment.initial import Density, Member, Mixture
from ses_control.experiment.model import Experiment
from ses_control.experiment.operations import Operation, Preparation, Target
from ses_control.experiment.steps import AnyStep
from ses_control.files.location import LocatedError, Location
from ses_control.values.program import DEFAULT_G_MAX, Program

if TYPE_CHECKING:
    from ses_control.setup import Setup

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Component:
    """For a share `weight` of the shots: a π pulse on the qubit at `start`, then `program`."""

    weight: float
    start: int
    program: Program


@dataclass(frozen=True, eq=False)
class CompiledExperiment:
    components: tuple[Component, ...]
    eigenvalues: FloatArray | None
    """The observable's value when the excitation is found on each qubit."""
    ideal: FloatArray
    """The occupations that the experiment's own matrices give."""


def compile_experiment(experiment: Experiment, setup: "Setup | None" = None) -> CompiledExperiment:
    """Compile for a setup's g_max and sample rate, or else for 50 MHz.

    With a sweep, this is the experiment as written, once the ends of the sweep have proved to be
    in range. Compile each of `experiment.points()` for the rest.
    """
    return Compilation(experiment, setup).whole()


class Compilation:
    """An experiment's parts, compiled one by one."""

    def __init__(self, experiment: Experiment, setup: "Setup | None") -> None:
        self._experiment = experiment
        self.target = _target(experiment, setup)
        self.preparations = self._preparations()
        self.steps = self._steps(("program",), experiment.program)
        self.basis_change: list[Operation] = []
        self.eigenvalues: FloatArray | None = None
        if experiment.observable is not None:
            change, values = self._once(
                ("observable",), self.target.observable, experiment.observable
            )
            self.basis_change, self.eigenvalues = [change], frozen(values)
        for corner in experiment._corners():
            Compilation(corner, setup).whole()

    def whole(self) -> CompiledExperiment:
        operations = [*self.steps, *self.basis_change]
        components = tuple(
            Component(part.weight, part.start, _joined(part.program, operations))
            for part in self.preparations
        )
        try:
            longest = max(component.program.theta_total for component in components)
            self.target.check_duration(longest, "The program")
        except InputError as error:
            at = next(iter(self._experiment._origin.swept), ("program",))
            raise self._experiment.error(at, str(error)) from None
        states = np.array([part.state for part in self.preparations]).T
        for operation in operations:
            states = operation.asked @ states
        ideal = abs(states) ** 2 @ [part.weight for part in self.preparations]
        return CompiledExperiment(components, self.eigenvalues, frozen(ideal))

    def _preparations(self) -> list[Preparation]:
        initial = self._experiment.initial
        if isinstance(initial, int):
            return [self.target.excited(initial - 1)]
        if isinstance(initial, Density):
            return self._once(("initial", "density"), self.target.density, initial.density)
        if isinstance(initial, Mixture):
            return [self._member(number, member) for number, member in enumerate(initial.mixture)]
        return [self._once(("initial",), self.target.state, initial)]

    def _member(self, number: int, member: Member) -> Preparation:
        pulsed = self.target.excited(member.qubit - 1, member.weight)
        operations = self._steps(("initial", "mixture", number, "program"), member.program)
        state = pulsed.state
        for operation in operations:
            state = operation.asked @ state
        return dataclasses.replace(pulsed, program=_joined(pulsed.program, operations), state=state)

    def _steps(self, at: Location, steps: tuple[AnyStep, ...]) -> list[Operation]:
        return [
            self._once((*at, index, step.key), self.target.step, step)
            for index, step in enumerate(steps)
        ]

    def _once(self, at: Location, work: Callable[[Any], T], source: object) -> T:
        return self._experiment._origin.once(at, source, self.target, partial(work, source))


def _joined(first: Program, operations: list[Operation]) -> Program:
    later = (step for operation in operations for step in operation.program.steps)
    return Program(first.qubits, (*first.steps, *later))


def _target(experiment: Experiment, setup: "Setup | None") -> Target:
    if setup is None:
        if experiment.size is None:
            raise experiment.error(
                (),
                "No matrix gives the number of qubits. Add it, as in qubits: 5, or give a setup.",
            )
        return Target(experiment.size, DEFAULT_G_MAX, None, experiment.method)
    try:
        experiment._check_size(setup.device.size, str(setup.path or "the setup"))
    except LocatedError as error:
        raise experiment.error(error.at, error.message) from None
    device = setup.device
    first_alive = int(device.usable[: device.size].argmax())
    return Target(device.size, device.g_max, setup.sample_angle, experiment.method, first_alive)
