"""From matrices, states and observables to programs. Knows no hardware."""

from ses_control.compiler.checks import Method
from ses_control.compiler.operations import (
    compile_generator,
    compile_hamiltonian,
    compile_observable,
    compile_state,
    compile_unitary,
    decompose_density,
)
from ses_control.compiler.time_dependent import compile_time_dependent

__all__ = [
    "Method",
    "compile_generator",
    "compile_hamiltonian",
    "compile_observable",
    "compile_state",
    "compile_time_dependent",
    "compile_unitary",
    "decompose_density",
]
