"""The Device as arrays: from volts at the AWGs to the Hamiltonian, and the steady way back."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ses_control.core.arrays import FloatArray, IntArray
from ses_control.device import dressing, steady
from ses_control.device.blocks import parameters_of
from ses_control.device.crosstalk import inverted
from ses_control.device.hamiltonian import RATIOS, Hamiltonian
from ses_control.device.kinds import Parameter, Values
from ses_control.device.lines import Lines
from ses_control.values.graph import Graph, coupler_name

MOST_UNDRESSING_STEPS = 30


@dataclass(frozen=True, eq=False)
class FluxModel:
    """Lines, then crosstalk, then the Hamiltonian.

    Arrays have shape (..., flux lines, samples), and hertz count from the parking frequency.
    """

    lines: Lines
    crosstalk: FloatArray | None
    pulse_crosstalk: FloatArray | None
    hamiltonian: Hamiltonian

    @property
    def graph(self) -> Graph:
        return self.hamiltonian.layout.graph

    @property
    def qubits(self) -> int:
        return self.graph.size

    @property
    def parking_frequency(self) -> float:
        return self.hamiltonian.parking_frequency

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """All that a fit can move but the crosstalk, by its key without part and entry."""
        hamiltonian, names = self.hamiltonian, self.graph.flux_lines
        found = parameters_of(hamiltonian.blocks, names) | parameters_of(self.lines.blocks, names)

        def add(
            name: str, keys: list[str], values: FloatArray, lines: object, width: float
        ) -> None:
            if keys:
                owners, widths = np.full(len(keys), lines), np.full(len(keys), width)
                found[name] = Parameter(np.array(keys), values, owners, widths)

        qubits, pairs = np.arange(self.qubits), hamiltonian.pair_lines
        name = "coupling_exponent"
        add(name, [f"{names[q]}.{name}" for q in qubits], hamiltonian.exponents, qubits, 0.5)
        for name, ratios in zip(RATIOS, hamiltonian.ratios, strict=True):
            add(name, [f"{names[line]}.{name}" for line in pairs], ratios[pairs], pairs, 0.7)
        constants = {
            "fixed": [f"{coupler_name(*pair)}.fixed" for pair in sorted(self.graph.fixed)],
            "strays": [f"strays.{'-'.join(ends)}" for ends in hamiltonian.layout.strays],
        }
        for name, elements in hamiltonian.constant_elements.items():
            add(name, constants[name], hamiltonian.constants[elements], -1, 1e6)
        return found

    def with_values(self, values: Values) -> Self:
        """With new `parameters`, `crosstalk` or `pulse_crosstalk`, none of them checked."""
        return replace(
            self,
            lines=self.lines.with_values(values),
            crosstalk=values.get("crosstalk", self.crosstalk),
            pulse_crosstalk=values.get("pulse_crosstalk", self.pulse_crosstalk),
            hamiltonian=self.hamiltonian.with_values(values),
        )

    def restricted(self, lines: IntArray, felt: FloatArray | None = None) -> "FluxModel":
        """The model of some qubits and all the couplers between them, given as flux lines.

        With `felt`, steady volts on every line, the qubits keep the shifts that the other
        couplers give them there.
        """
        part = self.hamiltonian.restricted(lines)
        if felt is not None:
            whole = self.hertz_at(felt[:, None])[lines[: part.qubits], 0]
            for _ in range(4):  # coupler modes take a small share of each change
                lacking = whole - steady.hertz_at(part, felt[lines, None])[: part.qubits, 0]
                constants = part.constants + np.pad(lacking, (0, len(part.rows) - part.qubits))
                part = replace(part, constants=constants)
        steady_mixing, pulse_mixing = (
            None if matrix is None else matrix[np.ix_(lines, lines)]
            for matrix in (self.crosstalk, self.pulse_crosstalk)
        )
        return FluxModel(self.lines.restricted(lines), steady_mixing, pulse_mixing, part)

    def mix(self, volts: FloatArray) -> FloatArray:
        """The steady volts that each part feels."""
        return volts if self.crosstalk is None else self.crosstalk @ volts

    def unmix(self, felt: FloatArray) -> FloatArray:
        return felt if self.crosstalk is None else self._inverse_crosstalk @ felt

    def mix_pulses(self, arrived: FloatArray) -> FloatArray:
        """What each part feels of the swings from idle that arrive."""
        return self.mix(arrived) if self.pulse_crosstalk is None else self.pulse_crosstalk @ arrived

    def felt(self, idle: FloatArray, arrived: FloatArray) -> FloatArray:
        """When swings arrive on lines that sat at `idle` (lines,)."""
        return self.mix(idle)[:, None] + self.mix_pulses(arrived)

    def swing(self, idle: FloatArray, felt: FloatArray) -> FloatArray:
        """The inverse of `felt`."""
        if self.pulse_crosstalk is None:
            return self.unmix(felt) - idle[:, None]
        return self._inverse_pulse_crosstalk @ (felt - self.mix(idle)[:, None])

    def played(self, idle: FloatArray, volts: FloatArray, sample_rate: float) -> FloatArray:
        """The Hamiltonian's elements in each cell, when lines that sat at `idle` play `volts`."""
        arrived = self.lines.response(volts - idle[:, None], sample_rate)
        return self.hamiltonian.elements(self.felt(idle, arrived))

    def effective(self, felt: FloatArray) -> FloatArray:
        """The qubits' Hamiltonian (..., samples, n, n) at steady volts, coupler modes taken out."""
        return steady.effective(self.hamiltonian, felt)

    def hertz_at(self, felt: FloatArray) -> FloatArray:
        """Its detunings, and its couplings that have a line."""
        return steady.hertz_at(self.hamiltonian, felt)

    def volts_for(
        self, hertz: FloatArray, free_shift: bool = False, tolerance: float = steady.TOLERANCE
    ) -> FloatArray:
        """The inverse of `hertz_at`, for one waveform, to within `tolerance` Hz.

        With `free_shift`, all qubits keep their `common_shift`.
        """
        return steady.volts_for(self.hamiltonian, hertz, free_shift, tolerance)

    def common_shift(self, hertz: FloatArray) -> FloatArray:
        """About the mean shift (samples,) that couplers at these hertz give the qubits."""
        return steady.common_shift(self.hamiltonian, hertz)

    def alone(self, line: int, volts: FloatArray) -> FloatArray:
        """One part's frequency, or its g between parked qubits, at felt `volts` (samples,)."""
        rows, columns = self.graph.line_elements
        lines = self.graph.lines_among([rows[line], columns[line]])
        part = self.restricted(lines)
        if line < self.qubits:
            return np.asarray(part.hamiltonian.own_frequencies(volts[None])[0])
        felt = np.r_[steady.start(part.hamiltonian, np.zeros((3, len(volts))))[:2], volts[None]]
        for _ in range(4 * (part.hamiltonian.modes > 2 or part.hamiltonian.exponents.any())):
            felt[:2] -= part.hertz_at(felt)[:2] / part.hamiltonian.own_slopes(felt)
        return np.asarray(part.hertz_at(felt)[2])

    def dressed(self, felt: FloatArray) -> tuple[FloatArray, FloatArray]:
        """At steady volts (lines,), each mode's dressed frequency, and the modes as columns."""
        matrix = self.hamiltonian.matrices(self.hamiltonian.elements(felt[:, None]))[0]
        return dressing.dressed(matrix, self.qubits)

    def undressed(self, hertz: FloatArray) -> FloatArray:
        """The effective hertz (lines,) whose dressed detunings are those in `hertz`."""
        qubits, found = self.qubits, hertz.copy()
        for _ in range(MOST_UNDRESSING_STEPS):
            energies = self.dressed(self.volts_for(found[:, None])[:, 0])[0]
            lacking = hertz[:qubits] - energies[:qubits]
            if np.abs(lacking).max() <= steady.TOLERANCE:
                break
            found[:qubits] += lacking
        return found

    @cached_property
    def _inverse_crosstalk(self) -> FloatArray:
        assert self.crosstalk is not None
        return inverted(self.crosstalk, "crosstalk")

    @cached_property
    def _inverse_pulse_crosstalk(self) -> FloatArray:
        assert self.pulse_crosstalk is not None
        return inverted(self.pulse_crosstalk, "pulse_crosstalk")
