"""What can be compiled.

Each function takes the chip as `reach`, by default the complete graph within ±1, and as `use` the
chip's numbers, from 1, of the qubits that its matrix stands for. The program is the whole chip's.
"""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ses_control.compiler import checks
from ses_control.compiler.as_given import in_one_step
from ses_control.compiler.basis_change import basis_change
from ses_control.compiler.checks import Method
from ses_control.compiler.constructions import state_program, unitary_program
from ses_control.compiler.site import Site
from ses_control.compiler.slices import exponentials
from ses_control.compiler.spectra import ROUNDING, hermitian_spectrum
from ses_control.compiler.standard_form import centred, steps_of
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError, SesWarning
from ses_control.core.matrices import real_number
from ses_control.values.program import Program
from ses_control.values.reach import Reach

_NEGLIGIBLE_WEIGHT = 1e-12
# Radians of H × time, beyond which rounding first matters and then takes over.
_PRECISE_PHASE, _MAX_PHASE = 1e9, 1e13


def compile_generator(
    A: ArrayLike,
    method: Method = "auto",
    *,
    sample_angle: float | None = None,
    reach: Reach | None = None,
    use: Sequence[int] | None = None,
) -> Program:
    """exp(−iA) as one step in standard form, for a real symmetric A. For A = cI, no step.

    Only an A that does not fit the chip at any scale is compiled as a unitary, by `method`.
    """
    checks.options(method, sample_angle)
    generator = checks.real_symmetric(A)
    site = Site.of(len(generator), reach, use, sample_angle)
    if site.is_the_papers:
        steps = steps_of(generator, ROUNDING * np.abs(generator).max())
        return site.placed(Program(len(generator), steps))
    return in_one_step(generator, site, None) or unitary_program(
        exponentials(centred(generator)), site, method
    )


def compile_unitary(
    U: ArrayLike,
    method: Method = "auto",
    *,
    sample_angle: float | None = None,
    reach: Reach | None = None,
    use: Sequence[int] | None = None,
) -> Program:
    """A program that applies U, up to a global phase.

    On a complete graph, `auto` takes one step if U is symmetric, and else the shorter of two steps
    and ABA. `aba` and `linear` take the paper's three steps. `optimal` is shorter still, to an
    infidelity under 1e-5, in slices of at most `sample_angle`: the largest θ that one AWG sample
    can hold. On any other `reach`, `auto` is optimal control to 1e-9, and `mesh` is exact.
    """
    checks.options(method, sample_angle)
    target = checks.unitary(U)
    return unitary_program(target, Site.of(len(target), reach, use, sample_angle), method)


def compile_state(
    psi: ArrayLike,
    method: Method = "auto",
    *,
    sample_angle: float | None = None,
    reach: Reach | None = None,
    use: Sequence[int] | None = None,
) -> Program:
    """A program that takes |1), or the first qubit in `use`, to `psi`, up to a global phase.

    On a complete graph, `auto` takes one step, `linear` is the paper's protocol of at most n − 1
    swaps, and `aba` its three-step form. For the rest, see `compile_unitary`.
    """
    checks.options(method, sample_angle)
    target = checks.state(psi)
    return state_program(target, Site.of(len(target), reach, use, sample_angle), method)


def compile_hamiltonian(
    H: ArrayLike,
    time: float,
    method: Method = "auto",
    *,
    sample_angle: float | None = None,
    reach: Reach | None = None,
    use: Sequence[int] | None = None,
    theta: float | None = None,
) -> Program:
    """exp(−iH·time) for a Hermitian H, with ħ = 1.

    An H that fits the chip is played as it is: as fast as it can be, or in the angle nearest to
    `theta`. On the complete graph within ±1 and without `theta`, a long time makes no long program.
    """
    checks.options(method, sample_angle)
    hamiltonian, time = checks.hermitian(H), real_number(time, "time")
    site = Site.of(len(hamiltonian), reach, use, sample_angle)
    energies, V = hermitian_spectrum(centred(hamiltonian.real) + 1j * hamiltonian.imag)
    _check_precision(float(np.abs(energies).max()) * abs(time))
    rival = None
    if not hamiltonian.imag.any():
        generator = centred(hamiltonian.real) * time
        if theta is None and site.reach.is_complete:
            rival = compile_generator(generator)
        elif program := in_one_step(generator, site, checks.theta(theta)):
            return program
    target = (V * np.exp(-1j * energies * time)) @ V.conj().T
    return unitary_program(target, site, method, rival=rival)


def compile_observable(
    O: ArrayLike,  # noqa: E741
    method: Method = "auto",
    *,
    sample_angle: float | None = None,
    reach: Reach | None = None,
    use: Sequence[int] | None = None,
) -> tuple[Program, FloatArray]:
    """The basis change for a Hermitian O, and the eigenvalue that each qubit then stands for.

    Tr(ρO) is the sum of the eigenvalues times the occupations. A diagonal O takes no step.
    """
    checks.options(method, sample_angle)
    target, eigenvalues = basis_change(checks.hermitian(O, "O"))
    site = Site.of(len(target), reach, use, sample_angle)
    return unitary_program(target, site, method, free_rows=True), eigenvalues


def decompose_density(rho: ArrayLike) -> list[tuple[float, ComplexArray]]:
    """Orthogonal pure states, each after its weight. A diagonal `rho` gives basis states."""
    weights, V = hermitian_spectrum(checks.density(rho))
    present = np.flatnonzero(weights > _NEGLIGIBLE_WEIGHT)
    return [(float(weights[k] / weights[present].sum()), V[:, k].astype(complex)) for k in present]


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
