"""Eigenvectors that stay orthonormal on degenerate input, and within the matrix's blocks."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ses_control.arrays import BoolArray, ComplexArray, FloatArray

Spectrum = tuple[FloatArray, NDArray[Any]]

# An element of a unitary below this is rounding error.
NEGLIGIBLE = 1e-13
_RESIDUAL = 2e-13
# Any angle would do that is no simple fraction of π.
_TILT = np.exp(0.5772j)


def same_block(matrix: NDArray[Any], negligible: float = NEGLIGIBLE) -> BoolArray:
    """Which pairs of qubits the matrix joins, directly or through others."""
    joined = np.abs(matrix) > negligible
    joined |= joined.T | np.eye(len(matrix), dtype=bool)
    while True:
        paths = joined.astype(np.float32)
        further: BoolArray = paths @ paths > 0
        if np.array_equal(further, joined):
            return further
        joined = further


def hermitian_spectrum(H: NDArray[Any]) -> Spectrum:
    """Eigenvalues and eigenvectors, which are real if H is. A diagonal H keeps its order."""
    H = H if H.imag.any() else H.real
    return _by_block(H, np.linalg.eigh, H.dtype, NEGLIGIBLE * np.abs(H).max())


def unitary_spectrum(U: ComplexArray) -> Spectrum:
    """Angles λ and a unitary V with U = V exp(−iλ) V†."""
    return _by_block(U, lambda block: _diagonalise(block, _hermitian_part), complex, NEGLIGIBLE)


def symmetric_spectrum(S: ComplexArray) -> Spectrum:
    """Angles λ and a real orthogonal O with S = O exp(−iλ) Oᵀ, for a symmetric unitary S."""
    return _by_block(S, lambda block: _diagonalise(block, np.real), float, NEGLIGIBLE)


def _by_block(
    matrix: NDArray[Any], solve: Callable[[NDArray[Any]], Spectrum], dtype: Any, negligible: float
) -> Spectrum:
    if np.abs(matrix[0]).min() > negligible:
        return solve(matrix)
    values, vectors = np.zeros(len(matrix)), np.zeros(matrix.shape, dtype)
    first_of_block = same_block(matrix, negligible).argmax(axis=1)
    for first in np.unique(first_of_block):
        qubits = np.flatnonzero(first_of_block == first)
        block = np.ix_(qubits, qubits)
        values[qubits], vectors[block] = solve(matrix[block])
    return values, vectors


def _hermitian_part(matrix: ComplexArray) -> ComplexArray:
    return (matrix + matrix.conj().T) / 2


def _diagonalise(
    U: ComplexArray, hermitian_part: Callable[[ComplexArray], NDArray[Any]]
) -> Spectrum:
    """Diagonalises a mixture of U's commuting Hermitian and anti-Hermitian parts.

    The mixture knows only the cosine of each tilted angle, so it confuses eigenvectors whose
    angles mirror each other. Those are found by their residuals and separated afterwards.
    """
    vectors = np.linalg.eigh(hermitian_part(_TILT * U))[1]
    images = U @ vectors
    values = np.vecdot(vectors, images, axis=0)
    residuals = np.abs(images - vectors * values)
    if residuals.max() > _RESIDUAL:
        confused = residuals.max(axis=0) > _RESIDUAL
        # The partner of a confused vector may be just under the threshold.
        overlaps = np.abs(vectors.conj().T @ images[:, confused])
        confused |= overlaps.max(axis=1) > _RESIDUAL
        rest = vectors[:, confused].conj().T @ images[:, confused]
        rotation = np.linalg.eigh(hermitian_part(_cayley(rest)))[1]
        vectors[:, confused] = vectors[:, confused] @ rotation
        values[confused] = np.vecdot(rotation, rest @ rotation, axis=0)
    return -np.arctan2(values.imag, values.real), vectors


def _cayley(U: ComplexArray) -> ComplexArray:
    """A Hermitian matrix with U's eigenvectors, in which distinct eigenvalues stay distinct."""
    unsigned = np.arccos(np.clip(np.linalg.eigvalsh(_hermitian_part(U)), -1, 1))
    edges = np.concatenate([[np.pi], unsigned, [0]])
    widest = np.diff(edges).argmin()
    pole = np.exp(1j * edges[widest : widest + 2].mean()) * np.eye(len(U))
    return 1j * np.linalg.solve(pole - U, pole + U)
