"""The figures of merit used throughout."""

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray


def process_infidelity(actual: ComplexArray, target: ComplexArray) -> float:
    """1 − |Tr(target† actual)/n|², which ignores a global phase."""
    return max(0.0, 1 - float(abs(np.vdot(target, actual)) / len(target)) ** 2)


def classical_infidelity(p: FloatArray, q: FloatArray) -> float:
    """1 − (Σ√(pq))² between two distributions."""
    return max(0.0, 1 - float(np.sqrt(p * q).sum()) ** 2)
