"""The Reach: all that the compiler is told of a chip."""

from dataclasses import dataclass

from ses_control.core.arrays import BoolArray, FloatArray


@dataclass(frozen=True, eq=False)
class Reach:
    """The bounds (n, n) on each element of K, in units of g_max, and which qubits are `alive`.

    The diagonal may pass ±1. A fixed coupler has equal bounds; a missing or dead part has zeros.
    """

    lower: FloatArray
    upper: FloatArray
    alive: BoolArray
