"""What can be compiled, and which construction each method takes for it."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ses_control.compiler import checks
from ses_control.compiler.basis_change import basis_change
from ses_control.compiler.checks import Method
from ses_control.compiler.decompositions import aba, aba_on_best_branches, fewest_radians, one_step
from ses_control.compiler.grape import Goal
from ses_control.compiler.linear import linear_program, linear_unitary
from ses_control.compiler.one_step_state import one_step_state
from ses_control.compiler.optimal import optimal
from ses_control.compiler.spectra import (
    ROUNDING,
    hermitian_spectrum,
    is_symmetric,
    same_block,
    unitary_spectrum,
)
from ses_control.compiler.standard_form import centred, shortest, steps_of
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError, SesWarning
from ses_control.core.matrices import real_number
from ses_control.values.program import Program

_NEGLIGIBLE_WEIGHT = 1e-12
# Radians of H × time, beyond which rounding first matters and then takes over.
_PRECISE_PHASE, _MAX_PHASE = 1e9, 1e13


def compile_generator(A: ArrayLike) -> Program:
    """exp(−iA) as one step in standard form, for a real symmetric A. For A = cI, no step."""
    generator = checks.real_symmetric(A)
    return Program(len(generator), steps_of(generator, ROUNDING * np.abs(generator).max()))


def compile_unitary(
    U: ArrayLike, method: Method = "auto", *, sample_angle: float | None = None
) -> Program:
    """A program that applies U, up to a global phase.

    `auto` takes one step if U is symmetric, and else the shorter of two steps and ABA. `aba` and
    `linear` take the paper's three steps. `optimal` is shorter still, to an infidelity under
    1e-5, in slices of at most `sample_angle`: the largest θ that one AWG sample can hold.
    """
    checks.options(method, sample_angle)
    target = checks.unitary(U)
    return _finished(_exact(target, method), target, method, sample_angle)


def compile_state(
    psi: ArrayLike, method: Method = "auto", *, sample_angle: float | None = None
) -> Program:
    """A program that takes |1) to `psi`, up to a global phase.

    `auto` takes one step, `linear` is the paper's protocol of at most n − 1 swaps, and `aba` its
    three-step form. For `optimal`, see `compile_unitary`.
    """
    checks.options(method, sample_angle)
    target = checks.state(psi)
    if not target[1:].any():
        return Program(len(target))
    if method == "linear":
        return linear_program(target)
    if method == "aba":
        return aba_on_best_branches(*unitary_spectrum(linear_unitary(target)))
    program = one_step_state(target)
    if method == "auto":
        return program
    first = np.eye(len(target), 1, dtype=complex)
    used = np.abs(first[:, 0]) + np.abs(target) > 0
    return optimal(Goal(first, target[:, None], np.outer(used, used)), program, sample_angle)


def compile_hamiltonian(
    H: ArrayLike, time: float, method: Method = "auto", *, sample_angle: float | None = None
) -> Program:
    """exp(−iH·time) for a Hermitian H, with ħ = 1. A long time makes no long program."""
    checks.options(method, sample_angle)
    hamiltonian, time = checks.hermitian(H), real_number(time, "time")
    energies, V = hermitian_spectrum(centred(hamiltonian.real) + 1j * hamiltonian.imag)
    _check_precision(float(np.abs(energies).max()) * abs(time))
    target = (V * np.exp(-1j * energies * time)) @ V.conj().T
    program = _exact(target, method)
    if not hamiltonian.imag.any():
        program = shortest([compile_generator(centred(hamiltonian.real) * time), program])
    return _finished(program, target, method, sample_angle)


def compile_observable(
    O: ArrayLike,  # noqa: E741
    method: Method = "auto",
    *,
    sample_angle: float | None = None,
) -> tuple[Program, FloatArray]:
    """The basis change for a Hermitian O, and the eigenvalue that each qubit then stands for.

    Tr(ρO) is the sum of the eigenvalues times the occupations. A diagonal O takes no step.
    """
    checks.options(method, sample_angle)
    target, eigenvalues = basis_change(checks.hermitian(O, "O"))
    program = _exact(target, method, free_rows=True)
    return _finished(program, target, method, sample_angle, free_rows=True), eigenvalues


def decompose_density(rho: ArrayLike) -> list[tuple[float, ComplexArray]]:
    """Orthogonal pure states, each after its weight. A diagonal `rho` gives basis states."""
    weights, V = hermitian_spectrum(checks.density(rho))
    present = np.flatnonzero(weights > _NEGLIGIBLE_WEIGHT)
    return [(float(weights[k] / weights[present].sum()), V[:, k].astype(complex)) for k in present]


def _exact(U: ComplexArray, method: Method, *, free_rows: bool = False) -> Program:
    if is_symmetric(U):
        return one_step(U)
    if method in ("aba", "linear"):
        return aba(*unitary_spectrum(U))
    return fewest_radians(U, free_rows=free_rows)


def _finished(
    exact: Program,
    U: ComplexArray,
    method: Method,
    sample_angle: float | None,
    *,
    free_rows: bool = False,
) -> Program:
    if method != "optimal":
        return exact
    goal = Goal(U.conj().T, np.eye(len(U), dtype=complex), same_block(U), free_phases=free_rows)
    return optimal(goal, exact, sample_angle)


def _check_precision(phase: float) -> None:
    if phase > _MAX_PHASE:
        raise InputError(
            f"H × time reaches {phase:.3g} rad; double precision loses the phases beyond "
            f"{_MAX_PHASE:g}. Check the units of both: ħ is 1."
        )
    if phase > _PRECISE_PHASE:
        warnings.warn(
            f"H × time reaches {phase:.3g} rad, so its phases are only good to about "
            f"{phase * ROUNDING:.0e} rad. Check the units of both: ħ is 1.",
            SesWarning,
            stacklevel=3,
        )
