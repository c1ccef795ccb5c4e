"""What the single-excitation picture leaves out: counter-rotating terms and the third level.

The error turns at twice the qubit frequency, so it is given both for the samples as played and for
steps at g_max that last exactly their t_qc. The twin's shots never include it.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.values.graph import Graph

MOST_QUBITS = 6
LEVELS = 3


class ThreeLevelError(NamedTuple):
    leakage: float
    """The population outside the single-excitation subspace."""
    infidelity: float
    """Of the state, leakage included."""


def three_level_error(
    matrices: FloatArray,
    durations: FloatArray,
    start: int,
    wanted: ComplexArray,
    frequency: float,
    anharmonicities: FloatArray,
) -> ThreeLevelError:
    """From qubit `start` through abrupt steps (steps, n, n) in Hz, against the state `wanted`.

    The model is H = Σ (f + δ)·n + α·n(n − 1)/2 + Σ g(a + a†)(b + b†), in the lab's frame.
    """
    qubits = len(anharmonicities)
    levels = np.indices([LEVELS] * qubits).reshape(qubits, -1).T
    # The coupling changes the number of excitations by 0 or 2, so it stays odd.
    odd = np.flatnonzero(levels.sum(axis=1) % 2)
    levels = levels[odd]
    singles = [int(np.flatnonzero((levels == row).all(axis=1))[0]) for row in np.eye(qubits)]
    pairs = Graph.complete(qubits).pairs
    couplings = np.array([_coupling(pair, qubits)[np.ix_(odd, odd)] for pair in pairs])
    resting = frequency * levels.sum(axis=1) + (levels * (levels - 1) / 2) @ anharmonicities

    state = np.zeros(len(levels), complex)
    state[singles[start]] = 1
    for matrix, duration in zip(matrices, durations, strict=True):
        hamiltonian = np.diag(resting + levels @ matrix.diagonal())
        hamiltonian += np.tensordot([matrix[pair] for pair in pairs], couplings, 1)
        energies, vectors = np.linalg.eigh(hamiltonian)
        state = vectors @ (np.exp(-2j * np.pi * energies * duration) * (vectors.T @ state))
    leakage = float(np.sum(np.abs(np.delete(state, singles)) ** 2))
    return ThreeLevelError(leakage, max(0.0, 1 - float(abs(np.vdot(wanted, state[singles]))) ** 2))


def _coupling(pair: tuple[int, int], qubits: int) -> FloatArray:
    """(a + a†)(b + b†)."""
    lowering = np.diag(np.sqrt(np.arange(1, LEVELS)), 1)
    factors = [lowering + lowering.T if q in pair else np.eye(LEVELS) for q in range(qubits)]
    return np.asarray(reduce(np.kron, factors))
