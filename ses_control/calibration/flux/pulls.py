"""How a coupler shifts its qubits over a whole flux period.

A vector of numbers starts with the volts of the curve's centre, its period, and its effect on the
first and the second qubit. Several such vectors may be stacked.
"""

from abc import ABC, abstractmethod
from itertools import product

import numpy as np

from ses_control.calibration.flux.pulled_lines import PulledLines
from ses_control.calibration.flux.pulser import HEADROOM
from ses_control.core.arrays import FloatArray, IntArray
from ses_control.device import Changes, Device


class Pull(ABC):
    period: float
    """The design's."""
    shapes: FloatArray
    """The numbers after the period: the design's, and others to start a search from."""
    widths: FloatArray
    """How far those may be off."""
    smooth: float
    """The largest shift that a search can predict well enough to subtract it."""
    away = 0.0
    """How far the neighbours of the qubit that is watched are lowered meanwhile."""
    wider = 1.0
    """By which the drive has to span more than `span`."""
    turn = 1.0
    """The drive's amplitude, in π pulses."""

    def __init__(self, device: Device, coupler: str) -> None:
        self.device, self.coupler = device, coupler

    @abstractmethod
    def shift(
        self, numbers: FloatArray, volts: FloatArray, end: IntArray, at: FloatArray
    ) -> FloatArray:
        """Of the qubit at each `end` (0 or 1), which would lie `at` that frequency without it."""

    @abstractmethod
    def misses(
        self, numbers: FloatArray, lines: PulledLines, at: FloatArray, slack: float
    ) -> FloatArray:
        """In error bars, which a `slack` of 1 widens to the coarseness of a search."""

    @abstractmethod
    def travel(self, numbers: FloatArray) -> FloatArray:
        """In periods from the centre: off, the ends of the range, and those of a closer look."""

    @abstractmethod
    def changes(self, numbers: FloatArray) -> Changes:
        """The sign of the period says on which side of the centre the coupler works."""

    def placed(self, numbers: FloatArray, near: float) -> FloatArray:
        """The same curve, by the centre and side that put its travel closest to `near` volts.

        One that the line's limit can hold is preferred.
        """
        travel, limit = self.travel(numbers), self.device.lines[self.coupler].limit
        needed = np.r_[travel[0], travel[0] + HEADROOM * (travel[1:3] - travel[0])]

        def cost(choice: FloatArray) -> float:
            beyond = max(0, np.abs(choice[0] + choice[1] * needed).max() - limit)
            return float(100 * beyond + abs(choice[0] + choice[1] * travel[3:].mean() - near))

        centre, period = numbers[:2]
        images = product(centre + period * np.arange(-6, 7), (period, -period))
        return np.append(min(map(np.array, images), key=cost), numbers[2:])
