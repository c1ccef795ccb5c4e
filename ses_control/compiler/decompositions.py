"""A unitary as one, two or three steps. Spectra are (angles, V), for V exp(−i·angles) V†.

Any U = VΛV† takes two steps. For any diagonal unitary Φ,

    S₁ = V* Φ V†        S₂ = V Λ Φ* Vᵀ        S₂ S₁ = V Λ Φ* (Vᵀ V*) Φ V† = U

Both have the form M·diagonal·Mᵀ with M unitary, so each is a symmetric unitary, which is one step.
Φ is taken into the phases of V's columns. The same phases are free in ABA, where exp(−2iA) = VVᵀ.
"""

from functools import partial

import numpy as np

from ses_control.compiler import phase_search
from ses_control.compiler.logarithm import logarithm, shortest_generator
from ses_control.compiler.spectra import symmetric_spectrum, unitary_spectrum
from ses_control.compiler.standard_form import program_of, shortest, steps_of
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.values.program import Program, Step

# Beyond this many qubits, the time allowed goes to the two-step form alone.
_MAX_QUBITS_FOR_ABA_SEARCH = 64


def one_step(S: ComplexArray) -> Program:
    """For a symmetric unitary."""
    return program_of(len(S), [logarithm((S + S.T) / 2)])


def two_steps(angles: FloatArray, V: ComplexArray) -> Program:
    first, second = (V @ V.T).conj(), (V * np.exp(-1j * angles)) @ V.T
    return program_of(len(V), [logarithm(first), logarithm(second)])


def kak(U: ComplexArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """O₁, D and O₂ with U = O₁ exp(−iD) O₂ᵀ, where both O are real orthogonal."""
    doubled, O1 = symmetric_spectrum(U @ U.T)
    return O1, doubled / 2, ((U.T @ O1) * np.exp(0.5j * doubled)).real


def aba(angles: FloatArray, V: ComplexArray) -> Program:
    """The paper's three steps, on the principal branch of each logarithm."""
    O1, D, O2 = kak(V)
    rotation = O1 @ O2.T
    return _sandwich((O1 * D) @ O1.T, (rotation * angles) @ rotation.T)


def aba_on_best_branches(angles: FloatArray, V: ComplexArray) -> Program:
    doubled, O1 = symmetric_spectrum(V @ V.T)
    doubled, generator = shortest_generator(doubled, O1)
    rotation = O1 @ (np.exp(0.5j * doubled)[:, None] * (O1.T @ V)).real
    return _sandwich(generator / 2, shortest_generator(angles, rotation)[1])


def fewest_radians(U: ComplexArray, *, free_rows: bool = False) -> Program:
    """The shorter of two steps and ABA. With `free_rows`, each qubit may end with any phase."""
    spectrum = for_aba = unitary_spectrum(U)
    if len(U) <= _MAX_QUBITS_FOR_ABA_SEARCH:
        for_aba = phase_search.search(*spectrum, phase_search.outer_steps)
    for_two = phase_search.search(*spectrum, partial(phase_search.two_steps, free_rows=free_rows))
    return shortest([two_steps(*for_two), aba_on_best_branches(*for_aba), aba(*spectrum)])


def _sandwich(A: FloatArray, B: FloatArray) -> Program:
    outer, inner = steps_of(A), steps_of(B)
    undone = tuple(Step(-step.K, step.theta) for step in outer)
    return Program(len(A), undone + inner + outer if inner else ())
