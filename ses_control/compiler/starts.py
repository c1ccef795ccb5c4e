"""Starting points for searches, the same on every run."""

import math

import numpy as np

from ses_control.core.arrays import FloatArray

_GOLDEN = (math.sqrt(5) - 1) / 2


def scattered(*shape: int) -> FloatArray:
    """Numbers spread evenly and with no pattern between −1 and 1: a quadratic Weyl sequence."""
    counts = np.arange(1, math.prod(shape) + 1, dtype=float).reshape(shape)
    return 2 * (counts**2 * _GOLDEN % 1) - 1
