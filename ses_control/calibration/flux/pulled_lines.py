"""Where a coupler's two qubits were found at each of its biases."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ses_control.calibration.routine import FitError, Table, rows_where
from ses_control.core.arrays import FloatArray, IntArray
from ses_control.device import Device
from ses_control.values.graph import qubit_name, qubits_of

LINE_ERROR = 2.5e6
WIDTH = 1.3  # of the line that a sin² π pulse sees, over the pulse's duration
LEAST_HEIGHT, LEAST_RELATIVE_HEIGHT = 5.0, 0.3  # in standard errors, and of the median
FEWEST_LINES = 4


@dataclass(frozen=True, eq=False)
class PulledLines:
    """An entry for each bias at which a line was seen."""

    end: IntArray
    """0 for the first qubit, and 1 for the second."""
    volts: FloatArray
    """That the coupler feels."""
    played: FloatArray
    """On its line."""
    qubit_volts: FloatArray
    frequency: FloatArray

    @classmethod
    def of(cls, data: Table, coupler: str, device: Device) -> "PulledLines":
        keys = np.c_[data["end"], data["volts"], data["played"], data["qubit_volts"]]
        scans, scan = np.unique(keys, axis=0, return_inverse=True)
        widths = [WIDTH / device.qubits[qubit_name(q)].pi_duration for q in qubits_of(coupler)]
        found, heights = np.transpose(
            [
                _peak(rows_where(data, scan.ravel() == number), widths[int(end)])
                for number, end in enumerate(scans[:, 0])
            ]
        )
        seen = heights > LEAST_HEIGHT
        for end, qubit in enumerate(qubits_of(coupler)):
            if (own := seen & (scans[:, 0] == end)).sum() < FEWEST_LINES:
                raise FitError(f"{qubit_name(qubit)} was lost at nearly every bias. Widen `span`.")
            seen[own] = heights[own] > LEAST_RELATIVE_HEIGHT * np.median(heights[own])
        ends, volts, played, qubit_volts = scans[seen].T
        return cls(ends.astype(int), volts, played, qubit_volts, found[seen])

    @property
    def medians(self) -> FloatArray:
        """Of each end's lines."""
        return np.array([np.median(self.frequency[self.end == end]) for end in (0, 1)])

    @property
    def smoothing(self) -> FloatArray:
        """The matrix that gives, for each end, the parabola that most of its lines lie on."""
        return self._parabolas[0]

    @property
    def opposite(self) -> FloatArray:
        """The matrix that gives the other end's parabola at each bias."""
        return self._parabolas[1]

    @cached_property
    def _parabolas(self) -> tuple[FloatArray, FloatArray]:
        powers = np.vander((self.played - self.played.mean()) / np.ptp(self.played), 3)
        basis = np.hstack([powers * (self.end == end)[:, None] for end in (0, 1)])
        weights = np.ones(len(powers))
        for _ in range(12):
            solving = np.linalg.pinv(basis * weights[:, None]) * weights
            missed = self.frequency - basis @ solving @ self.frequency
            weights = 1 / np.hypot(2 * LINE_ERROR, missed)
        return basis @ solving, np.roll(basis, 3, axis=1) @ solving


def _peak(scan: Table, width: float) -> tuple[float, float]:
    """The centre of the line that fits best, and its height in standard errors: 0 at an end."""
    drive = scan["frequency"]
    centres = np.linspace(drive.min(), drive.max(), 600)
    shapes = 0.5 ** ((2 * (drive - centres[:, None]) / width) ** 2)
    shapes -= shapes.mean(axis=1, keepdims=True)
    heights = np.abs(shapes @ (scan["i"] + 1j * scan["q"])) / np.linalg.norm(shapes, axis=1)
    best = int(np.argmax(heights))
    return centres[best], heights[best] / scan["stderr"].mean() * (0 < best < len(centres) - 1)
