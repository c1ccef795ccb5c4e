"""Each part of an experiment, both as steps and as the matrix that was asked for."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, assert_never

import numpy as np

from ses_control import compiler
from ses_control.compiler import Method, checks
from ses_control.compiler.constructions import best_source
from ses_control.compiler.site import Site, site_at
from ses_control.compiler.standard_form import angle
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_DURATION
from ses_control.experiment import ideal
from ses_control.experiment.played import played_as_given
from ses_control.experiment.steps import (
    AnyStep,
    GeneratorStep,
    HamiltonianStep,
    KStep,
    TimeDependentStep,
    UnitaryStep,
)
from ses_control.files.units import show
from ses_control.values.program import Program
from ses_control.values.reach import Reach


@dataclass(frozen=True)
class Operation:
    """`asked` acts on the chip's `qubits`."""

    program: Program
    asked: ComplexArray
    qubits: tuple[int, ...]

    def applied(self, states: ComplexArray) -> ComplexArray:
        """To states of the whole chip, one in each column."""
        later, rows = states.copy(), np.array(self.qubits)
        later[rows] = self.asked @ states[rows]
        return later


@dataclass(frozen=True)
class Preparation:
    """For a share of the shots: a π pulse on `start`, then steps that should give `state`."""

    weight: float
    start: int
    program: Program
    state: ComplexArray
    """Of the whole chip."""


@dataclass(frozen=True)
class Target:
    """The chip that is compiled for, the qubits in use with their signs, and the method."""

    reach: Reach
    qubits: tuple[int, ...]
    signs: tuple[float, ...]
    g_max: float
    sample_angle: float | None
    method: Method

    @cached_property
    def site(self) -> Site:
        return site_at(self.reach, self.qubits, self.sample_angle)

    def step(self, step: AnyStep) -> Operation:
        operation = self._step(step)
        self.check_duration(operation.program.theta_total, "This step")
        return operation

    def excited(self, qubit: int, weight: float = 1.0) -> Preparation:
        state = np.zeros(self.reach.size, complex)
        state[qubit] = 1
        return Preparation(weight, qubit, Program(self.reach.size), state)

    def state(self, amplitudes: ComplexArray, weight: float = 1.0) -> Preparation:
        asked = checks.state(amplitudes, "initial")
        # The compiler starts from the first qubit in use, so that and the source trade places.
        order, source = np.arange(len(asked)), best_source(asked, self.site)
        order[[0, source]] = source, 0
        chip: dict[str, Any] = self._chip | {"use": [self.qubits[k] + 1 for k in order]}
        program = compiler.compile_state((asked * self.signs)[order], self.method, **chip)
        state = np.zeros(self.reach.size, complex)
        state[list(self.qubits)] = asked
        return Preparation(weight, self.qubits[source], program, state)

    def density(self, rho: ComplexArray) -> list[Preparation]:
        """An eigenstate that sits on one qubit needs only the π pulse."""
        return [
            self.excited(self.qubits[abs(state).argmax()], weight)
            if np.count_nonzero(abs(state) > 1e-14) == 1
            else self.state(state, weight)
            for weight, state in compiler.decompose_density(rho)
        ]

    def observable(self, matrix: ComplexArray) -> tuple[Operation, FloatArray]:
        observable = checks.hermitian(matrix, "observable")
        diagonal = observable.diagonal().real.copy()
        if not (observable - np.diag(diagonal)).any():
            same = np.eye(len(diagonal), dtype=complex)
            return Operation(Program(self.reach.size), same, self.qubits), diagonal
        flipped = self._flipped(observable)
        program, eigenvalues = compiler.compile_observable(flipped, self.method, **self._chip)
        change = self._flipped(program.unitary()[np.ix_(self.qubits, self.qubits)])
        asked = ideal.eigenbasis(observable, eigenvalues, change)
        return Operation(program, asked, self.qubits), eigenvalues

    def check_duration(self, theta: float, what: str) -> None:
        t_qc = theta / (2 * math.pi * self.g_max)
        if t_qc > MAX_DURATION * (1 + 1e-12):
            raise InputError(
                f"{what} lasts t_qc = {show(t_qc, 's')} (theta = {theta:.4g} at g_max = "
                f"{show(self.g_max, 'Hz')}); the limit is {show(MAX_DURATION, 's')}. Shorten it."
            )

    @cached_property
    def _chip(self) -> dict[str, Any]:
        use = [qubit + 1 for qubit in self.qubits]
        return {"sample_angle": self.sample_angle, "reach": self.reach, "use": use}

    def _flipped(self, matrices: Any) -> Any:
        return matrices * np.outer(self.signs, self.signs) if -1 in self.signs else matrices

    def _step(self, step: AnyStep) -> Operation:
        method, chip = self.method, self._chip
        match step:
            case KStep():
                site = (
                    site_at(self.reach, tuple(range(self.reach.size)))
                    if step.whole_chip
                    else self.site
                )
                return Operation(*played_as_given(step, site, self.g_max), site.qubits)
            case GeneratorStep():
                A = checks.real_symmetric(step.generator)
                program = compiler.compile_generator(self._flipped(A), method, **chip)
                asked = ideal.evolution(A, 1.0)
            case UnitaryStep():
                asked = checks.unitary(step.unitary)
                program = compiler.compile_unitary(self._flipped(asked), method, **chip)
            case HamiltonianStep(time=time):
                checks.hermitian(step.hamiltonian)
                H, theta = self._flipped(step.angular), step.own_angle(self.g_max)
                program = compiler.compile_hamiltonian(H, time, method, theta=theta, **chip)
                asked = ideal.evolution(step.angular, time)
            case TimeDependentStep(times=times):
                # Checked first, since the number of slices grows with the duration.
                H, theta = self._flipped(step.angular), step.own_angle(self.g_max)
                least = np.trapezoid(angle(H), times) / self.reach.detuning_max
                self.check_duration(theta or float(least), "This step")
                program = compiler.compile_time_dependent(H, times, theta=theta, **chip)
                asked = ideal.time_ordered_evolution(step.angular, times)
            case _:
                assert_never(step)
        return Operation(program, asked, self.qubits)
