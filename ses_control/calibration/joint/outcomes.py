"""The n + 2 outcomes that a fit counts: no bit set, each single bit, and several bits."""

import numpy as np

from ses_control.core.arrays import BoolArray, IntArray


def count_outcomes(bits: BoolArray) -> IntArray:
    qubits = bits.shape[1]
    # Each set bit adds a large number and its position, so one product sorts every shot.
    codes = bits.astype(np.float32) @ (qubits + np.arange(qubits, dtype=np.float32))
    counts = np.bincount(np.minimum(codes, 2 * qubits).astype(np.intp), minlength=2 * qubits + 1)
    return np.concatenate([counts[:1], counts[qubits:]])
