"""What can be compiled, and which construction each method takes for it."""

import numpy as np
from numpy.typing import ArrayLike

from ses_control.arrays import ComplexArray, FloatArray
from ses_control.compiler import checks
from ses_control.compiler.aba import aba
from ses_control.compiler.checks import Method
from ses_control.compiler.linear import linear_program, linear_unitary
from ses_control.compiler.spectra import hermitian_spectrum, unitary_spectrum
from ses_control.compiler.standard_form import steps_of
from ses_control.program import Program


def compile_generator(A: ArrayLike) -> Program:
    generator = checks.real_symmetric(A)
    return Program(len(generator), steps_of(generator, negligible=0))


def compile_unitary(
    U: ArrayLike, method: Method = "auto", *, sample_angle: float | None = None
) -> Program:
    checks.options(method, sample_angle)
    return aba(*unitary_spectrum(checks.unitary(U)))


def compile_state(
    psi: ArrayLike, method: Method = "auto", *, sample_angle: float | None = None
) -> Program:
    target = checks.state(psi)
    if method == "linear":
        return linear_program(target)
    return compile_unitary(linear_unitary(target), method, sample_angle=sample_angle)


def compile_hamiltonian(
    H: ArrayLike, time: float, method: Method = "auto", *, sample_angle: float | None = None
) -> Program:
    energies, V = hermitian_spectrum(checks.hermitian(H))
    U = (V * np.exp(-1j * energies * time)) @ V.conj().T
    return compile_unitary(U, method, sample_angle=sample_angle)


def compile_observable(
    O: ArrayLike,  # noqa: E741
    method: Method = "auto",
    *,
    sample_angle: float | None = None,
) -> tuple[Program, FloatArray]:
    eigenvalues, V = hermitian_spectrum(checks.hermitian(O, "O"))
    return compile_unitary(V.conj().T, method, sample_angle=sample_angle), eigenvalues


def decompose_density(rho: ArrayLike) -> list[tuple[float, ComplexArray]]:
    weights, V = hermitian_spectrum(checks.density(rho))
    return [(float(w), v.astype(complex)) for w, v in zip(weights, V.T, strict=True) if w > 1e-12]
