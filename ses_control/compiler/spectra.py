"""Eigenvectors that stay orthonormal on degenerate input, and within the matrix's blocks.

The paper diagonalises a symmetric unitary by its real part alone, which cannot tell an eigenvalue
from its conjugate. Here a mixture of both parts is diagonalised, every eigenvector's residual is
checked, and any that are still mixed are separated through the Cayley transform, in which distinct
eigenvalues stay distinct.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ses_control.core.arrays import BoolArray, ComplexArray, FloatArray

Spectrum = tuple[FloatArray, NDArray[Any]]

# The relative error of a few operations in double precision.
ROUNDING = 1e-15
# An element of a unitary below this is rounding error.
_NEGLIGIBLE = 1e-13
_RESIDUAL = 1e-12
_ASYMMETRY = 1e-11
# Up to this size, one call of LAPACK's general routine beats several of its Hermitian one.
_SMALL = 20
# Any angle would do that is no simple fraction of π.
_TILT = np.exp(0.5772j)


def same_block(matrix: NDArray[Any], negligible: float = _NEGLIGIBLE) -> BoolArray:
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
    return _by_block(H, np.linalg.eigh, H.dtype, ROUNDING * np.abs(H).max())


def unitary_spectrum(U: ComplexArray) -> Spectrum:
    """Angles λ and a unitary V with U = V exp(−iλ) V†."""
    return _by_block(U, _schur if len(U) <= _SMALL else _diagonalise, complex)


def symmetric_spectrum(S: ComplexArray) -> Spectrum:
    """Angles λ and a real orthogonal O with S = O exp(−iλ) Oᵀ, for a symmetric unitary S."""
    return _by_block(S, partial(_diagonalise, symmetric=True), float)


def rough_eigenvectors(U: ComplexArray, *, symmetric: bool) -> NDArray[Any]:
    """Those of a mixture of U's Hermitian and anti-Hermitian parts, for one or many U.

    The mixture knows only the cosine of each tilted angle. It confuses two eigenvectors in the
    rare case that their tilted angles mirror each other.
    """
    return _eigenvectors(_TILT * U, symmetric)


def eigenvalues_of(U: ComplexArray, vectors: NDArray[Any]) -> ComplexArray:
    """Those that belong to known eigenvectors, for one or many U."""
    return np.asarray(np.vecdot(vectors.mT, (U @ vectors).mT))


def is_symmetric(U: ComplexArray) -> bool:
    return bool(np.abs(U - U.T).max() < _ASYMMETRY)


def _by_block(
    matrix: NDArray[Any],
    solve: Callable[[NDArray[Any]], Spectrum],
    dtype: DTypeLike,
    negligible: float = _NEGLIGIBLE,
) -> Spectrum:
    if min(map(abs, matrix[0].tolist())) > negligible:
        return solve(matrix)
    values, vectors = np.zeros(len(matrix)), np.zeros(matrix.shape, dtype)
    first_of_block = same_block(matrix, negligible).argmax(axis=1)
    for first in np.unique(first_of_block):
        qubits = np.flatnonzero(first_of_block == first)
        block = np.ix_(qubits, qubits)
        values[qubits], vectors[block] = solve(matrix[block])
    return values, vectors


def _eigenvectors(matrix: ComplexArray, symmetric: bool) -> NDArray[Any]:
    """Those of the Hermitian part, which for a symmetric matrix is the real part."""
    return np.linalg.eigh(matrix.real if symmetric else matrix + matrix.conj().mT)[1]


def _schur(U: ComplexArray) -> Spectrum:
    """The Schur form of a unitary is diagonal."""
    from scipy.linalg import lapack  # slow to import, and states and generators do without it

    _, _, values, vectors, _, failed = lapack.zgees(lambda _: None, U)
    return _diagonalise(U) if failed else (_angles(values), vectors)


def _diagonalise(U: ComplexArray, *, symmetric: bool = False) -> Spectrum:
    """Finds the rough eigenvectors that are confused, by their residuals, and separates them."""
    vectors = rough_eigenvectors(U, symmetric=symmetric)
    images = U @ vectors
    values = np.vecdot(vectors.T, images.T)
    residuals = np.abs(images - vectors * values)
    if residuals.max() > _RESIDUAL:
        confused = residuals.max(axis=0) > _RESIDUAL
        rest = vectors[:, confused].conj().T @ images[:, confused]
        rotation = _eigenvectors(_cayley(rest), symmetric)
        vectors[:, confused] = vectors[:, confused] @ rotation
        values[confused] = eigenvalues_of(rest, rotation)
    return _angles(values), vectors


def _angles(values: ComplexArray) -> FloatArray:
    return np.asarray(-np.arctan2(values.imag, values.real))


def _cayley(U: ComplexArray) -> ComplexArray:
    """A Hermitian matrix with U's eigenvectors, in which distinct eigenvalues stay distinct."""
    unsigned = np.arccos(np.clip(np.linalg.eigvalsh(U + U.conj().T) / 2, -1, 1))
    edges = np.concatenate([[np.pi], unsigned, [0]])
    widest = np.diff(edges).argmin()
    pole = np.exp(1j * edges[widest : widest + 2].mean()) * np.eye(len(U))
    return 1j * np.linalg.solve(pole - U, pole + U)
