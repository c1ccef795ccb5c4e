"""Taking the mixing between far-detuned modes out of a Hamiltonian, exactly.

Of all the rotations that make it block diagonal, these are the closest to the identity, so each
dressed mode keeps the name and the sign of its bare one.
"""

import numpy as np

from ses_control.core.arrays import BoolArray, FloatArray

# Qubits this close, or within a few times their coupling, are one line to a π pulse.
UNRESOLVED = 20e6
UNRESOLVED_COUPLINGS = 3
MOST_ITERATIONS = 24
SETTLED = 1e-8  # of an amplitude; times a coupling, about 1 Hz
MOST_MIXED = 1.9  # bound on S; below 2, every state lies more in the qubits than in the modes
ROOT_STEPS = 4  # of Newton and Schulz, which reach 1e-10 from there


def eliminate_modes(matrices: FloatArray, qubits: int) -> tuple[FloatArray, FloatArray]:
    """The qubits' effective Hamiltonians (..., n, n), and their dressed states (..., modes, n)."""
    flat = matrices.reshape(-1, *matrices.shape[-2:])
    effective, states, settled = _by_iteration(flat, qubits)
    if not settled.all():
        effective[~settled], states[~settled] = _by_diagonalising(flat[~settled], qubits)
    batch = matrices.shape[:-2]
    return effective.reshape(*batch, qubits, qubits), states.reshape(*batch, *states.shape[1:])


def _by_iteration(matrices: FloatArray, qubits: int) -> tuple[FloatArray, FloatArray, BoolArray]:
    """For H = [[A, Bᵀ], [B, D]], the dressed states span [1; X], where B + DX = X(A + BᵀX).

    That is solved for the diagonals' share until it settles, which it does for far modes. Then
    W = [1; X]·S^(−½) with S = 1 + XᵀX, and the effective Hamiltonian is S^½·(A + BᵀX)·S^(−½).
    """
    own, links, modes = (
        matrices[:, :qubits, :qubits],
        matrices[:, qubits:, :qubits],
        matrices[:, qubits:, qubits:],
    )
    own, links, modes = map(np.ascontiguousarray, (own, links, modes))
    back, levels = np.ascontiguousarray(links.mT), np.diagonal(modes, axis1=1, axis2=2)[..., None]
    x, dressed, identity = np.zeros(links.shape), own, np.eye(qubits)
    with np.errstate(all="ignore"):  # a mode on resonance diverges, and is diagonalised instead
        for _ in range(MOST_ITERATIONS):
            gaps = levels - np.diagonal(dressed, axis1=1, axis2=2)[:, None]
            step = (x @ dressed - modes @ x - links) / gaps
            x += step
            dressed = own + back @ x
            if not np.abs(step).max(initial=0) > SETTLED:
                break
        overlap = identity + x.mT @ x
        largest = np.abs(overlap).sum(axis=1).max(axis=1)
        settled = (np.abs(step).max(axis=(1, 2), initial=0) <= SETTLED) & (largest < MOST_MIXED)
        inverse_root = identity / np.sqrt((1 + largest) / 2)[:, None, None]
        for _ in range(ROOT_STEPS):
            inverse_root = inverse_root @ (
                1.5 * identity - 0.5 * overlap @ inverse_root @ inverse_root
            )
        effective = overlap @ inverse_root @ dressed @ inverse_root
        states = np.concatenate([inverse_root, x @ inverse_root], axis=1)
        return (effective + effective.mT) / 2, states, settled


def _by_diagonalising(matrices: FloatArray, qubits: int) -> tuple[FloatArray, FloatArray]:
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
