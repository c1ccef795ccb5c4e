"""An experiment's parts, each compiled when it is first needed."""

import dataclasses
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.experiment.gauge import signs_of
from ses_control.experiment.initial import Density, Member, Mixture
from ses_control.experiment.model import Experiment
from ses_control.experiment.operations import Operation, Preparation, Target
from ses_control.experiment.settling import open_doubt
from ses_control.experiment.sizes import check_chip
from ses_control.experiment.steps import AnyStep
from ses_control.files.location import LocatedError, Location
from ses_control.values.program import DEFAULT_G_MAX, Program
from ses_control.values.reach import Reach

if TYPE_CHECKING:
    from ses_control.setup import Setup

T = TypeVar("T")


class Compilation:
    def __init__(self, experiment: Experiment, setup: "Setup | None", flip: bool = True) -> None:
        """Without `flip`, every qubit keeps its sign."""
        if setup is not None:
            experiment = experiment.for_chip(setup.device.reach.size)
        self.experiment = experiment
        self.target = target = _target(experiment, setup)
        if flip and not target.reach.is_complete:
            members = experiment.initial.mixture if isinstance(experiment.initial, Mixture) else ()
            steps = [*experiment.program, *(step for each in members for step in each.program)]
            self.target = dataclasses.replace(
                target, signs=signs_of(steps, target.site, target.g_max)
            )

    @cached_property
    def preparations(self) -> list[Preparation]:
        initial = self.experiment.initial
        if isinstance(initial, int):
            return [self.target.excited(initial - 1)]
        if isinstance(initial, Density):
            return self._once(("initial", "density"), self.target.density, initial.density)
        if isinstance(initial, Mixture):
            return [self._member(number, member) for number, member in enumerate(initial.mixture)]
        return [self._once(("initial",), self.target.state, initial)]

    @cached_property
    def steps(self) -> list[Operation]:
        return self._steps(("program",), self.experiment.program)

    @cached_property
    def observable(self) -> tuple[Operation, FloatArray] | None:
        """The basis change, and the eigenvalues."""
        matrix = self.experiment.observable
        return (
            None if matrix is None else self._once(("observable",), self.target.observable, matrix)
        )

    @cached_property
    def unitary(self) -> ComplexArray:
        """What the steps ask for, on the qubits in use."""
        used = list(self.target.qubits)
        columns = np.eye(self.target.reach.size, dtype=complex)[:, used]
        for operation in self.steps:
            columns = operation.applied(columns)
        return columns[used]

    def _member(self, number: int, member: Member) -> Preparation:
        pulsed = self.target.excited(member.qubit - 1, member.weight)
        operations = self._steps(("initial", "mixture", number, "program"), member.program)
        state = pulsed.state
        for operation in operations:
            state = operation.applied(state)
        return dataclasses.replace(pulsed, program=joined(pulsed.program, operations), state=state)

    def _steps(self, at: Location, steps: tuple[AnyStep, ...]) -> list[Operation]:
        return [
            self._once((*at, index, step.key), self.target.step, step)
            for index, step in enumerate(steps)
        ]

    def _once(self, at: Location, work: Callable[[Any], T], source: object) -> T:
        return self.experiment._origin.once(at, source, self.target, partial(work, source))


def joined(first: Program, operations: Sequence[Operation]) -> Program:
    later = (step for operation in operations for step in operation.program.steps)
    return Program(first.qubits, (*first.steps, *later))


def _target(experiment: Experiment, setup: "Setup | None") -> Target:
    if setup is not None:
        reach, source = setup.device.reach, str(setup.path or "the setup")
    elif size := experiment.size:
        reach, source = Reach.complete(size), "the experiment"
    elif doubt := open_doubt(experiment):
        raise experiment.error(doubt.at, doubt.message)
    else:
        raise experiment.error(
            (), "No matrix gives the number of qubits. Add it, as in qubits: 5, or give a setup."
        )
    try:
        check_chip(experiment, reach.size, source)
    except LocatedError as error:
        raise experiment.error(error.at, error.message) from None
    qubits = tuple(number - 1 for number in experiment.use or range(1, reach.size + 1))
    g_max, sample_angle = (
        (setup.device.g_max, setup.sample_angle) if setup else (DEFAULT_G_MAX, None)
    )
    return Target(reach, qubits, (1.0,) * len(qubits), g_max, sample_angle, experiment.method)
