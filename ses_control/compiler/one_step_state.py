"""Any state from |1) in one step.

A step is any symmetric unitary S, so one is needed whose first column is ψ. Choose the global phase
so that ψ = c·e + s·u, where e is |1), c and s are real, and u is a unit vector orthogonal to e.
With w the unit vector orthogonal to u in the plane of Re u and Im u,

    S = exp(−iα)·[c·e eᵀ + s·(u eᵀ + e uᵀ) − c·u uᵀ + exp(iβ)·w wᵀ]

is symmetric term by term. The bracket takes the orthonormal vectors e, u* and w* to the orthonormal
ψ, s·e − c·u and exp(iβ)·w, so it is unitary on the real span of e, Re ψ and Im ψ. Outside that span
S is the identity, so i·log S needs only a 3 × 3 eigenproblem. If u is real up to a phase, there is
no w and no β.
"""

import numpy as np

from ses_control.compiler.spectra import eigenvalues_of, rough_eigenvectors, symmetric_spectrum
from ses_control.compiler.standard_form import angle, program_of
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.values.program import Program

_NEGLIGIBLE = 1e-13
_COARSE_POINTS = 48
_ZOOM = np.linspace(-1, 1, 9)
_ZOOMS = 12
# The largest elements of the generator lie in the heaviest rows, so only those are searched.
_ROWS = 24


def one_step_state(psi: ComplexArray) -> Program:
    if np.linalg.norm(psi[1:]) < _NEGLIGIBLE:
        return Program(len(psi))
    psi = psi * np.exp(-1j * np.angle(psi[0]))
    span = _real_span(psi)
    fixed, free = _symmetric_unitaries(span.T @ psi)
    alpha, beta = _best_phases(fixed, free, _telling_rows(span))
    angles, basis = symmetric_spectrum(fixed + np.exp(1j * beta) * free)
    vectors = span @ basis
    return program_of(len(psi), [(vectors * _wrapped(angles + alpha)) @ vectors.T])


def _real_span(psi: ComplexArray) -> FloatArray:
    """Orthonormal columns: |1), then what Re ψ and Im ψ add. Empty qubits stay exactly 0."""
    others = 1 + np.flatnonzero(psi[1:])
    parts = np.column_stack([psi[others].real, psi[others].imag])
    directions, sizes, _ = np.linalg.svd(parts, full_matrices=False)
    rank = 1 + np.count_nonzero(sizes[1:] > _NEGLIGIBLE)
    span = np.zeros((len(psi), 1 + rank))
    span[0, 0] = 1
    span[others, 1:] = directions[:, :rank]
    return span


def _symmetric_unitaries(psi: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """F and G such that F + exp(iβ)·G is a symmetric unitary with first column ψ, for any β."""
    u = psi[1:] / np.linalg.norm(psi[1:])
    fixed, free = np.zeros((2, len(psi), len(psi)), complex)
    fixed[0, :] = fixed[:, 0] = psi
    fixed[1:, 1:] = -psi[0].real * np.outer(u, u)
    if len(u) == 2:
        w = np.array([-u[1], u[0]]).conj()
        free[1:, 1:] = np.outer(w, w)
    return fixed, free


def _telling_rows(span: FloatArray) -> FloatArray:
    """The heaviest rows, and the lightest, which can set one end of the diagonal."""
    if len(span) <= _ROWS:
        return span
    by_weight = np.argsort(-np.linalg.norm(span, axis=1))
    return span[[*by_weight[: _ROWS - 1], by_weight[-1]]]


def _best_phases(fixed: ComplexArray, free: ComplexArray, rows: FloatArray) -> tuple[float, float]:
    """α and β of least angle, on a grid that closes in on its best point."""
    alphas = betas = np.linspace(-np.pi, np.pi, _COARSE_POINTS, endpoint=False)
    width = 4 * np.pi / _COARSE_POINTS
    for _ in range(_ZOOMS):
        S = fixed + np.exp(1j * betas)[:, None, None] * free
        bases = rough_eigenvectors(S, symmetric=True)
        angles = -np.angle(eigenvalues_of(S, bases))
        vectors = rows @ bases
        shifted = _wrapped(angles + alphas[:, None, None])
        thetas = angle((vectors * shifted[:, :, None, :]) @ vectors.mT)
        i, j = np.unravel_index(thetas.argmin(), thetas.shape)
        alpha, beta = float(alphas[i]), float(betas[j])
        alphas, betas = alpha + width * _ZOOM, beta + width * _ZOOM
        width /= 2
    return alpha, beta


def _wrapped(angles: FloatArray) -> FloatArray:
    """Into one turn around 0, with the cut where no simple fraction of π can straddle it."""
    cut = np.pi + 1e-6
    return (angles + cut) % (2 * np.pi) - cut
