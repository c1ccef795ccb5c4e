"""Rounding to whole DAC steps, so that a long pulse keeps its area."""

import numpy as np

from ses_control.core.arrays import FloatArray


def carried(steps: FloatArray) -> FloatArray:
    """Whole numbers, with each sample's rounding error carried into the next along the last axis.

    Each is one of its sample's two neighbours, and |Σ (carried − steps)| ≤ ½ up to any sample.
    Plain rounding errs the same way all along a plateau, and the qubits add that up as a phase.
    """
    nearest = np.round(steps)
    owed = np.round(np.cumsum(steps - nearest, axis=-1))
    return np.asarray(nearest + np.diff(owed, prepend=0))
