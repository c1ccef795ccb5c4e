"""A whole experiment as programs: preparation, then its steps, then the basis change."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray, frozen
from ses_control.core.errors import InputError
from ses_control.experiment.compilation import Compilation, joined
from ses_control.experiment.model import Experiment
from ses_control.values.program import Program

if TYPE_CHECKING:
    from ses_control.setup import Setup

_MOST_LEAKED = 1e-3


@dataclass(frozen=True, eq=False)
class Component:
    """For a share `weight` of the shots: a π pulse on the qubit at `start`, then `program`."""

    weight: float
    start: int
    program: Program


@dataclass(frozen=True, eq=False)
class CompiledExperiment:
    """The components are for the whole chip. All else has an entry for each of `qubits`."""

    components: tuple[Component, ...]
    eigenvalues: FloatArray | None
    """The observable's value when the excitation is found on each qubit."""
    ideal: FloatArray
    """The occupations that the experiment's own matrices give."""
    qubits: tuple[int, ...]
    """The chip's indices, from 0, of the qubits in use."""
    signs: FloatArray
    """−1 for each qubit whose sign is flipped in what is played."""
    amplitudes: ComplexArray | None
    """The final state that those matrices give, unless it is mixed."""
    unitary: ComplexArray
    """That of the experiment's steps alone."""

    @cached_property
    def phase(self) -> float:
        """The program of a pure state gives exp(i·phase)·signs·amplitudes."""
        if self.amplitudes is None:
            return 0.0
        (component,) = self.components
        played = component.program.unitary()[list(self.qubits), component.start]
        return float(np.angle(np.vdot(self.signs * self.amplitudes, played)))


def compile_experiment(experiment: Experiment, setup: "Setup | None" = None) -> CompiledExperiment:
    """Compile for a setup's chip and sample rate, or else for a complete graph at 50 MHz.

    With a sweep, this is the experiment as written, once the ends of the sweep have proved to be
    in range. Compile each of `experiment.points()` for the rest.
    """
    compiled = assembled(Compilation(experiment, setup))
    for corner in experiment._corners():
        assembled(Compilation(corner, setup))
    return compiled


def assembled(parts: Compilation) -> CompiledExperiment:
    experiment, target, preparations = parts.experiment, parts.target, parts.preparations
    operations = list(parts.steps)
    change, eigenvalues = parts.observable or (None, None)
    operations += [change] if change else []
    components = tuple(
        Component(part.weight, part.start, joined(part.program, operations))
        for part in preparations
    )
    states = np.array([part.state for part in preparations]).T
    for operation in operations:
        states = operation.applied(states)
    states = states[list(target.qubits)]
    ideal = abs(states) ** 2 @ [part.weight for part in preparations]
    try:
        target.check_duration(max(part.program.theta_total for part in components), "The program")
        if (leaked := 1 - ideal.sum()) > _MOST_LEAKED:
            raise InputError(
                f"The program leaves {leaked:.1%} of the excitation on qubits that are not in use. "
                "Add them to `use`."
            )
    except InputError as error:
        at = next(iter(experiment._origin.swept), ("program",))
        raise experiment.error(at, str(error)) from None
    return CompiledExperiment(
        components,
        None if eigenvalues is None else frozen(eigenvalues),
        frozen(ideal),
        target.qubits,
        frozen(target.signs),
        frozen(states[:, 0], complex) if len(preparations) == 1 else None,
        frozen(parts.unitary, complex),
    )
