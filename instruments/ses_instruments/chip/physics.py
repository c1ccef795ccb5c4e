"""The two stages from volts to a Hamiltonian. A chip takes each from its file, or from outside."""

from typing import Protocol

from ses_control.core.arrays import BoolArray, FloatArray, IntArray
from ses_instruments.chip.outputs import Jumps


class Wires(Protocol):
    """From the volts at the instruments to those that each part feels.

    The edge of a step arrives between `earliest` and `latest` seconds after it is played, and
    `memory` is the slowest time with which it then settles. Flawless lines have zeros.
    """

    @property
    def earliest(self) -> float: ...

    @property
    def latest(self) -> float: ...

    @property
    def memory(self) -> float: ...

    def felt(self, jumps: Jumps, sample_rate: float, edges: FloatArray) -> FloatArray:
        """The mean over each cell between `edges` (seconds), of shape (lines, cells)."""


class Circuit(Protocol):
    """From felt volts to the elements of H/h, for one excitation.

    `rows` and `columns` place each element once, beginning with the diagonal: the qubits, then any
    modes of couplers. `dressing` marks the couplings that are always on, and so are part of the
    states that a drive and a readout see.
    """

    @property
    def rows(self) -> IntArray: ...

    @property
    def columns(self) -> IntArray: ...

    @property
    def dressing(self) -> BoolArray: ...

    def hertz(self, felt: FloatArray) -> FloatArray:
        """Volts (lines, cells) to elements (elements, cells), with absolute frequencies."""
