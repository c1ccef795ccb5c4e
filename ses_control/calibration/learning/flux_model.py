"""The Device as arrays: from volts at the AWGs to the Hamiltonian, and the steady way back."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ses_control.calibration.learning.curves import Arcs, CouplerCurves
from ses_control.calibration.learning.lines import Lines
from ses_control.core.arrays import FloatArray, IntArray
from ses_control.values.graph import Graph

if TYPE_CHECKING:
    from ses_control.device.parameters import Device

Group = TypeVar("Group", Lines, Arcs, CouplerCurves)


@dataclass(frozen=True, eq=False)
class FluxModel:
    """Lines, then crosstalk, then transfer curves. Arrays have shape (..., flux lines, samples)."""

    parking_frequency: float
    lines: Lines
    crosstalk: FloatArray | None
    arcs: Arcs
    couplers: CouplerCurves

    @classmethod
    def of(cls, device: "Device") -> "FluxModel":
        return cls(
            device.parking_frequency,
            Lines(**_columns(Lines, device.lines.values())),
            device.crosstalk,
            Arcs(**_columns(Arcs, device.qubits.values())),
            CouplerCurves(
                device.graph, **_columns(CouplerCurves, [*device.lines.values()][device.size :])
            ),
        )

    @property
    def graph(self) -> Graph:
        return self.couplers.graph

    @property
    def qubits(self) -> int:
        return len(self.arcs.sweet_spot)

    def restricted(self, lines: IntArray) -> "FluxModel":
        """The model of some qubits and all the couplers between them, given as flux lines."""
        qubits, couplers = lines[lines < self.qubits], lines[lines >= self.qubits] - self.qubits
        return FluxModel(
            self.parking_frequency,
            _rows(self.lines, lines),
            None if self.crosstalk is None else self.crosstalk[np.ix_(lines, lines)],
            _rows(self.arcs, qubits),
            replace(_rows(self.couplers, couplers), graph=self.graph.among(qubits.tolist())),
        )

    def mix(self, volts: FloatArray) -> FloatArray:
        """The volts that each part feels."""
        return volts if self.crosstalk is None else self.crosstalk @ volts

    def unmix(self, felt: FloatArray) -> FloatArray:
        return felt if self.crosstalk is None else self._inverse_crosstalk @ felt

    def hertz_at(self, felt: FloatArray) -> FloatArray:
        """Detunings and couplings, given the volts that each part feels."""
        coupling = self.couplers.coupling(felt[..., self.qubits :, :])
        frequency = self.arcs.frequency(felt[..., : self.qubits, :]) + self.couplers.pull(coupling)
        return np.concatenate([frequency - self.parking_frequency, coupling], axis=-2)

    def volts_for(self, hertz: FloatArray) -> FloatArray:
        """The inverse of `hertz_at`, for one waveform."""
        detuning, coupling = hertz[: self.qubits], hertz[self.qubits :]
        frequency = self.parking_frequency + detuning - self.couplers.pull(coupling)
        return np.concatenate([self.arcs.volts(frequency), self.couplers.volts(coupling)])

    def played(self, idle: FloatArray, volts: FloatArray, sample_rate: float) -> FloatArray:
        """Detunings and couplings in each cell, when lines that sat at `idle` play `volts`."""
        arrived = self.lines.response(volts - idle[:, None], sample_rate)
        return self.hertz_at(self.mix(arrived + idle[:, None]))

    @cached_property
    def _inverse_crosstalk(self) -> FloatArray:
        assert self.crosstalk is not None
        return np.linalg.inv(self.crosstalk)


def _rows(group: Group, rows: IntArray) -> Group:
    return replace(group, **{name: getattr(group, name)[rows] for name in _arrays(type(group))})


def _columns(group: type[Any], parts: Iterable[object]) -> dict[str, FloatArray]:
    return {name: column(parts, name) for name in _arrays(group)}


def _arrays(group: type[Any]) -> list[str]:
    return [field.name for field in fields(group) if field.name != "graph"]


def column(parts: Iterable[object], field: str) -> FloatArray:
    """One parameter of every part. `None`, which means unlimited, reads as infinity."""
    values = (getattr(part, field) for part in parts)
    return np.array([np.inf if value is None else value for value in values], float)
