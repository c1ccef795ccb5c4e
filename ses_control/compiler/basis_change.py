"""The unitary that turns an observable's eigenvectors into qubits.

Which qubit gets which eigenvector is free, and so are its phase and the basis of a degenerate
eigenspace.
"""

import numpy as np

from ses_control.compiler.spectra import hermitian_spectrum, is_symmetric, same_block
from ses_control.core.arrays import ComplexArray, FloatArray

# Relative to the largest eigenvalue.
_DEGENERATE = 1e-13


def basis_change(observable: ComplexArray) -> tuple[ComplexArray, FloatArray]:
    """A unitary W near the identity, or symmetric if it can be, and the diagonal of W·O·W†."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

    eigenvalues, V = hermitian_spectrum(observable)
    _, order = linear_sum_assignment(np.where(V == 0, np.inf, -(np.abs(V) ** 2)))
    eigenvalues, W = eigenvalues[order], V[:, order].conj().T.astype(complex)

    alike = np.abs(eigenvalues - eigenvalues[:, None]) <= _DEGENERATE * np.abs(eigenvalues).max()
    first_alike = (alike & same_block(W)).argmax(axis=1)
    for first in np.unique(first_alike):
        qubits = np.flatnonzero(first_alike == first)
        left, _, right = np.linalg.svd(W[np.ix_(qubits, qubits)])
        W[qubits] = (left @ right).conj().T @ W[qubits]

    mirrored = _mirrored(W)
    return mirrored if is_symmetric(mirrored) else W, eigenvalues


def _mirrored(W: ComplexArray) -> ComplexArray:
    """W with each row turned so that its strongest link to an earlier qubit is symmetric."""
    turned = W.copy()
    for i in range(1, len(W)):
        j = np.abs(W[i, :i]).argmax()
        turned[i] *= np.exp(1j * np.angle(turned[j, i] * W[i, j].conj()))
    return turned
