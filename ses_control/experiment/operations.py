"""Each part of an experiment, both as steps and as the matrix that was asked for."""

import math
from dataclasses import dataclass, replace
from typing import assert_never

import numpy as np

from ses_control import compiler
from ses_control.compiler import Method, checks
from ses_control.compiler.standard_form import angle
from ses_control.core import matrices
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_DURATION
from ses_control.experiment import ideal
from ses_control.experiment.steps import (
    AnyStep,
    GeneratorStep,
    HamiltonianStep,
    KStep,
    TimeDependentStep,
    UnitaryStep,
)
from ses_control.files.units import show
from ses_control.values import graph
from ses_control.values.program import Program, Step


@dataclass(frozen=True)
class Operation:
    program: Program
    asked: ComplexArray


@dataclass(frozen=True)
class Preparation:
    """For a share of the shots: a π pulse on `start`, then steps that should give `state`."""

    weight: float
    start: int
    program: Program
    state: ComplexArray


@dataclass(frozen=True)
class Target:
    """The chip that is compiled for, and the method."""

    size: int
    g_max: float
    sample_angle: float | None
    method: Method
    source: int = 0
    """The qubit that states are prepared from."""

    def step(self, step: AnyStep) -> Operation:
        operation = self._step(step)
        self.check_duration(operation.program.theta_total, "This step")
        return operation

    def excited(self, qubit: int, weight: float = 1.0) -> Preparation:
        state = np.zeros(self.size, complex)
        state[qubit] = 1
        return Preparation(weight, qubit, Program(self.size), state)

    def state(self, amplitudes: ComplexArray, weight: float = 1.0) -> Preparation:
        state = checks.state(amplitudes, "initial")
        # The compiler starts from qubit 1, so that and the source trade places for it.
        order = np.arange(self.size)
        order[[0, self.source]] = self.source, 0
        traded = compiler.compile_state(state[order], self.method, sample_angle=self.sample_angle)
        steps = tuple(replace(step, K=step.K[np.ix_(order, order)]) for step in traded.steps)
        return Preparation(weight, self.source, Program(self.size, steps), state)

    def density(self, rho: ComplexArray) -> list[Preparation]:
        """An eigenstate that sits on one qubit needs only the π pulse."""
        return [
            self.excited(int(abs(state).argmax()), weight)
            if np.count_nonzero(abs(state) > 1e-14) == 1
            else self.state(state, weight)
            for weight, state in compiler.decompose_density(rho)
        ]

    def observable(self, matrix: ComplexArray) -> tuple[Operation, FloatArray]:
        observable = checks.hermitian(matrix, "observable")
        diagonal = observable.diagonal().real.copy()
        if not (observable - np.diag(diagonal)).any():
            return Operation(Program(self.size), np.eye(self.size, dtype=complex)), diagonal
        program, eigenvalues = compiler.compile_observable(
            observable, self.method, sample_angle=self.sample_angle
        )
        return Operation(program, ideal.eigenbasis(observable, eigenvalues, program)), eigenvalues

    def check_duration(self, theta: float, what: str) -> None:
        t_qc = theta / (2 * math.pi * self.g_max)
        if t_qc > MAX_DURATION * (1 + 1e-12):
            raise InputError(
                f"{what} lasts t_qc = {show(t_qc, 's')} (theta = {theta:.4g} at g_max = "
                f"{show(self.g_max, 'Hz')}); the limit is {show(MAX_DURATION, 's')}. Shorten it."
            )

    def _step(self, step: AnyStep) -> Operation:
        method, sample_angle = self.method, self.sample_angle
        match step:
            case KStep():
                played = self._played(step)
                return Operation(Program(self.size, (played,)), played.unitary())
            case GeneratorStep():
                program = compiler.compile_generator(step.generator)
                return Operation(program, ideal.evolution(step.generator, 1.0))
            case UnitaryStep():
                U = checks.unitary(step.unitary)
                return Operation(compiler.compile_unitary(U, method, sample_angle=sample_angle), U)
            case HamiltonianStep(hamiltonian=H, time=time):
                program = compiler.compile_hamiltonian(H, time, method, sample_angle=sample_angle)
                return Operation(program, ideal.evolution(H, time))
            case TimeDependentStep(hamiltonian=samples, times=times):
                # Checked first, since the number of slices grows with the duration.
                self.check_duration(float(np.trapezoid(angle(samples), times)), "This step")
                program = compiler.compile_time_dependent(samples, times, sample_angle=sample_angle)
                return Operation(program, ideal.time_ordered_evolution(samples, times))
        assert_never(step)

    def _played(self, step: KStep) -> Step:
        theta = step.theta if step.t_qc is None else 2 * math.pi * self.g_max * step.t_qc
        assert theta is not None
        try:
            return Step(step.K, theta, step.slice)
        except InputError:
            K = matrices.real_symmetric(step.K, "K")
            if abs(K).max() <= 1 or theta < 0:
                raise
        # Step has refused an element beyond ±1, but cannot know what that is in MHz.
        row, column = index = matrices.largest(K)
        line = graph.qubit_name(row) if row == column else graph.coupler_name(row, column)
        raise InputError(
            f"{matrices.element('K', K, index, digits=15)} is outside ±1 "
            f"({show(K[index] * self.g_max, 'Hz')} asked of {line}; g_max is "
            f"{show(self.g_max, 'Hz')}). Give it as a generator to have it scaled."
        )
