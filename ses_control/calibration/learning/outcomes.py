"""The n + 2 outcomes that a fit counts: no bit set, each single bit, and several bits."""

import numpy as np

from ses_control.core.arrays import BoolArray, FloatArray, IntArray


def count_outcomes(bits: BoolArray) -> IntArray:
    qubits = bits.shape[1]
    # Each set bit adds a large number and its position, so one product sorts every shot.
    codes = bits.astype(np.float32) @ (qubits + np.arange(qubits, dtype=np.float32))
    counts = np.bincount(np.minimum(codes, 2 * qubits).astype(np.intp), minlength=2 * qubits + 1)
    return np.concatenate([counts[:1], counts[qubits:]])


def outcome_matrix(p1_given_0: FloatArray, p0_given_1: FloatArray) -> FloatArray:
    """The chance of each outcome (rows), given ground or each excited qubit (columns)."""
    qubits = len(p1_given_0)
    reads_one = np.repeat(p1_given_0[:, None], qubits + 1, axis=1)
    np.fill_diagonal(reads_one[:, 1:], 1 - p0_given_1)
    none = (1 - reads_one).prod(axis=0)
    single = none * reads_one / (1 - reads_one)
    return np.vstack([none, single, 1 - none - single.sum(axis=0)])
