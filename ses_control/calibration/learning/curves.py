"""Transfer curves: steady volts at the chip to frequencies and couplings, and back.

Parameters hold one value per part; volts and hertz have shape (..., parts, samples).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError
from ses_control.files.units import show
from ses_control.values.graph import Graph, qubit_name


@dataclass(frozen=True, eq=False)
class Arcs:
    """Transmons: f = (max_frequency − α)·√|cos(π(V − sweet_spot)/flux_period)| + α."""

    max_frequency: FloatArray
    anharmonicity: FloatArray
    sweet_spot: FloatArray
    flux_period: FloatArray

    def frequency(self, volts: FloatArray) -> FloatArray:
        height = np.sqrt(np.abs(np.cos(self._phase(volts))))
        return np.asarray(self._span * height + self.anharmonicity[:, None])

    def volts(self, frequency: FloatArray) -> FloatArray:
        height = (frequency - self.anharmonicity[:, None]) / self._span
        if (beyond := (height > 1) | (height <= 0)).any():
            qubit, sample = np.argwhere(beyond)[0]
            raise InputError(
                f"{qubit_name(qubit)} cannot be tuned to "
                f"{show(frequency[qubit, sample], 'Hz')}: its arc tops out at "
                f"{show(self.max_frequency[qubit], 'Hz')}. Lower parking_frequency or g_max."
            )
        flux = np.arccos(height**2) / np.pi
        return np.asarray(self.sweet_spot[:, None] + self.flux_period[:, None] * flux)

    def derivatives(self, volts: FloatArray) -> dict[str, FloatArray]:
        """Of the frequency, by `volts` and by each parameter that a fit can move."""
        phase = self._phase(volts)
        height = np.sqrt(np.abs(np.cos(phase)))
        by_phase = -self._span * height * np.tan(phase) / 2
        by_volts = by_phase * np.pi / self.flux_period[:, None]
        return {
            "volts": by_volts,
            "sweet_spot": -by_volts,
            "flux_period": -by_phase * phase / self.flux_period[:, None],
        }

    @property
    def _span(self) -> FloatArray:
        return (self.max_frequency - self.anharmonicity)[:, None]

    def _phase(self, volts: FloatArray) -> FloatArray:
        return np.pi * (volts - self.sweet_spot[:, None]) / self.flux_period[:, None]


@dataclass(frozen=True, eq=False)
class CouplerCurves:
    """g = strength·(s + skew·s²), with s = sin(2π(V − zero)/period).

    Each coupler also shifts its two qubits, by their pull times (g/strength)².
    """

    graph: Graph
    strength: FloatArray
    zero: FloatArray
    period: FloatArray
    skew: FloatArray
    pull_first: FloatArray
    pull_second: FloatArray

    def coupling(self, volts: FloatArray) -> FloatArray:
        sine = np.sin(self._phase(volts))
        return np.asarray(self.strength[:, None] * sine * (1 + self.skew[:, None] * sine))

    def volts(self, coupling: FloatArray) -> FloatArray:
        level, skew = coupling / self.strength[:, None], self.skew[:, None]
        if (beyond := np.abs(level) > 1 + skew * np.sign(level)).any():
            pair, sample = np.argwhere(beyond)[0]
            reach = abs(self.strength[pair]) * (1 + self.skew[pair] * np.sign(level[pair, sample]))
            raise InputError(
                f"{self.graph.flux_lines[self.graph.size + pair]} cannot reach "
                f"{show(coupling[pair, sample], 'Hz')}: its curve ends at {show(reach, 'Hz')}. "
                "Lower g_max."
            )
        sine = 2 * level / (1 + np.sqrt(1 + 4 * skew * level))
        return np.asarray(self.zero[:, None] + self.period[:, None] * np.arcsin(sine) / (2 * np.pi))

    def pull(self, coupling: FloatArray) -> FloatArray | float:
        """The shift of each qubit's frequency."""
        if not (self.pull_first.any() or self.pull_second.any()):
            return 0.0
        return self._pulls @ (coupling / self.strength[:, None]) ** 2

    def derivatives(self, volts: FloatArray) -> dict[str, FloatArray]:
        """Of g/strength, by `volts` and by each parameter that shapes it."""
        phase = self._phase(volts)
        sine = np.sin(phase)
        by_phase = np.cos(phase) * (1 + 2 * self.skew[:, None] * sine)
        by_volts = by_phase * 2 * np.pi / self.period[:, None]
        return {
            "volts": by_volts,
            "zero": -by_volts,
            "period": -by_phase * phase / self.period[:, None],
            "skew": sine**2,
        }

    @cached_property
    def _pulls(self) -> FloatArray:
        first, second = (ends[self.graph.size :] for ends in self.graph.line_elements)
        pulls = np.zeros((self.graph.size, len(first)))
        pulls[first, np.arange(len(first))] = self.pull_first
        pulls[second, np.arange(len(first))] = self.pull_second
        return pulls

    def _phase(self, volts: FloatArray) -> FloatArray:
        return 2 * np.pi * (volts - self.zero[:, None]) / self.period[:, None]
