"""An experiment's steps alone, with no preparation or basis change, for measuring their phases."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray, frozen
from ses_control.experiment.compilation import Compilation, joined
from ses_control.experiment.model import Experiment
from ses_control.experiment.steps import AnyStep, GeneratorStep, HamiltonianStep, KStep
from ses_control.values.program import Program

if TYPE_CHECKING:
    from ses_control.setup import Setup


@dataclass(frozen=True, eq=False)
class Evolution:
    """On the chip's `qubits`, the program's unitary is exp(i·phase)·S·unitary·S, S = diag(signs).

    For one step of a constant matrix, `unitary` is exp(−2πi·hamiltonian·time).
    """

    program: Program
    qubits: tuple[int, ...]
    signs: FloatArray
    unitary: ComplexArray
    hamiltonian: ComplexArray | None = None
    time: float | None = None
    in_hertz: bool = False
    """Whether those two are in hertz and seconds, and not in plain numbers."""

    @cached_property
    def phase(self) -> float:
        played = self.program.unitary()[np.ix_(self.qubits, self.qubits)]
        return float(np.angle(np.vdot(np.outer(self.signs, self.signs) * self.unitary, played)))


def compile_evolution(
    experiment: Experiment, setup: "Setup | None" = None, time: float | None = None
) -> Evolution:
    """With `time`, in the unit of `Evolution.time`, its one step lasts that long instead."""
    if time is not None:
        (step,) = experiment.program
        experiment = experiment.model_copy(update={"program": (_lasting(step, time),)})
    parts = Compilation(experiment, setup)
    target = parts.target
    program = joined(Program(target.reach.size), parts.steps)
    fields = program, target.qubits, frozen(target.signs), frozen(parts.unitary, complex)
    match experiment.program:
        case [KStep(whole_chip=False) as K]:
            t_qc = K.angle(target.g_max) / (2 * math.pi * target.g_max)
            return Evolution(*fields, frozen(K.K * target.g_max, complex), t_qc, True)
        case [HamiltonianStep() as H]:
            return Evolution(
                *fields, frozen(H.angular / (2 * math.pi), complex), H.time, H.in_hertz
            )
        case [GeneratorStep(generator=A)]:
            time = 1.0 if time is None else time
            return Evolution(*fields, frozen(A / (2 * math.pi * (time or 1)), complex), time)
    return Evolution(*fields)


def _lasting(step: AnyStep, time: float) -> AnyStep:
    match step:
        case KStep():
            return step.model_copy(update={"t_qc": time, "theta": None})
        case HamiltonianStep():
            return step.model_copy(update={"time": time})
        case GeneratorStep():
            return step.with_matrix(step.generator * time)
    raise ValueError(f"A {step.key} step has no time to set.")
