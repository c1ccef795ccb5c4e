"""Taking the mixing between far-detuned modes out of a Hamiltonian, exactly.

Of all the rotations that make it block diagonal, these are the closest to the identity, so each
dressed mode keeps the name and the sign of its bare one.
"""

import numpy as np

from ses_control.core.arrays import FloatArray

# Qubits this close, or within a few times their coupling, are one line to a π pulse.
UNRESOLVED = 20e6
UNRESOLVED_COUPLINGS = 3


def eliminate_modes(matrices: FloatArray, qubits: int) -> tuple[FloatArray, FloatArray]:
    """The qubits' effective Hamiltonians (..., n, n), and their dressed states (..., modes, n)."""
    energies, vectors = np.linalg.eigh(matrices)
    weights = (vectors[..., :qubits, :] ** 2).sum(axis=-2)
    chosen = np.argsort(-weights, axis=-1)[..., None, :qubits]
    vectors = np.take_along_axis(vectors, chosen, axis=-1)
    rotation = _nearest_rotation(vectors[..., :qubits, :])
    scaled = rotation * np.take_along_axis(energies[..., None, :], chosen, axis=-1)
    return scaled @ rotation.mT, vectors @ rotation.mT


def dressed(matrix: FloatArray, qubits: int) -> tuple[FloatArray, FloatArray]:
    """The energy of each dressed mode, and the modes as columns."""
    from scipy.optimize import linear_sum_assignment
    from scipy.sparse.csgraph import connected_components

    own = matrix[:qubits, :qubits]
    if len(matrix) > qubits:
        own = eliminate_modes(matrix, qubits)[0]
    gaps = np.abs(np.diag(own)[:, None] - np.diag(own))
    groups = connected_components(gaps < UNRESOLVED + UNRESOLVED_COUPLINGS * np.abs(own))[1]
    groups = np.r_[groups, np.full(len(matrix) - qubits, -1)]
    together = groups[:, None] == groups
    vectors = np.linalg.eigh(matrix)[1]
    vectors = vectors[:, linear_sum_assignment(together @ vectors**2, maximize=True)[1]]
    basis = vectors @ _nearest_rotation(vectors * together).T
    return np.einsum("im,ij,jm->m", basis, matrix, basis), basis


def _nearest_rotation(matrices: FloatArray) -> FloatArray:
    left, _, right = np.linalg.svd(matrices)
    return np.asarray(left @ right)
