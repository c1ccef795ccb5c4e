"""From the volts that the parts feel to the elements of the chip's Hamiltonian, in Hz.

    H = diag(f − f_parking) + U·R·U,    U = diag((f/f_parking)^coupling_exponent)

f holds the qubits' own frequencies, and U is 1 on the coupler modes. f and R are sums of terms,
each a function of one line's volts, and of constants. Volts have shape (..., lines, T).
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy.sparse import csr_array

from ses_control.core.arrays import FloatArray, IntArray
from ses_control.device.blocks import Block, blocks_among
from ses_control.device.kinds import Curve, Outputs, Values
from ses_control.device.layout import SHIFTS, Layout, along_rows

if TYPE_CHECKING:
    from ses_control.device.slopes import Slopes

TermSlope = tuple[str, IntArray, IntArray, FloatArray]
RATIOS = ("shift_ratio_first", "shift_ratio_second")


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    layout: Layout
    parking_frequency: float
    curves: tuple[Block[Curve], ...]
    """Each line is in one of these."""
    corrections: tuple[Block[Curve], ...]
    exponents: FloatArray
    """Of each qubit."""
    ratios: FloatArray
    """The shift of each line's first and second qubit per unit of its g, shape (2, lines)."""
    constants: FloatArray
    """Of each element of R."""

    @property
    def qubits(self) -> int:
        return self.layout.graph.size

    @property
    def modes(self) -> int:
        return self.layout.modes

    @property
    def rows(self) -> IntArray:
        return np.asarray(self.layout.ends[0])

    @property
    def columns(self) -> IntArray:
        return np.asarray(self.layout.ends[1])

    @property
    def term_lines(self) -> IntArray:
        return self.layout.term_lines

    @property
    def gather(self) -> csr_array:
        return self.layout.gather

    @property
    def blocks(self) -> tuple[Block[Curve], ...]:
        return (*self.curves, *self.corrections)

    @cached_property
    def origins(self) -> FloatArray:
        """The volts from which each line's curves count, shape (lines, 1)."""
        origins = np.empty((self.ratios.shape[1], 1))
        for block in self.curves:
            origins[block.lines] = block.numbers[block.kind.ORIGIN]
        return origins

    @cached_property
    def shifts(self) -> bool:
        """False if a qubit's element is known to depend on its own line alone."""
        by_kind = any(block.kind.shifts(block.numbers) for block in self.blocks)
        return bool(by_kind or self.ratios.any() or self.constants[: self.qubits].any())

    def with_values(self, values: Values) -> Self:
        ratios, constants = self.ratios.copy(), self.constants.copy()
        for side, name in enumerate(RATIOS):
            if name in values:
                ratios[side, self.pair_lines] = values[name]
        for name, elements in self.constant_elements.items():
            if name in values:
                constants[elements] = values[name]
        return replace(
            self,
            curves=tuple(block.with_values(values) for block in self.curves),
            corrections=tuple(block.with_values(values) for block in self.corrections),
            exponents=values.get("coupling_exponent", self.exponents),
            ratios=ratios,
            constants=constants,
        )

    def restricted(self, lines: IntArray) -> "Hamiltonian":
        old, qubits = self.layout, lines[lines < self.qubits]
        graph = old.graph.among(qubits.tolist())
        renamed = {
            old.graph.flux_lines[i]: name for i, name in zip(lines, graph.flux_lines, strict=True)
        }
        strays = [(renamed[a], renamed[b]) for a, b in old.strays if a in renamed and b in renamed]
        curves, corrections = (
            blocks_among(self.curves, lines),
            blocks_among(self.corrections, lines),
        )
        modes = np.flatnonzero([name in renamed for name in old.mode_names])
        return Hamiltonian(
            Layout.of(graph, (*curves, *corrections), strays),
            self.parking_frequency,
            curves,
            corrections,
            self.exponents[qubits],
            self.ratios[:, lines],
            self.constants[np.isin(old.ends, modes).all(axis=0)],
        )

    @cached_property
    def pair_lines(self) -> IntArray:
        """Those of the couplers that are no modes."""
        return np.setdiff1d(np.arange(self.qubits, self.ratios.shape[1]), self.layout.mode_lines)

    @property
    def constant_elements(self) -> dict[str, IntArray]:
        return {"fixed": self.layout.fixed_elements, "strays": self.layout.stray_elements}

    def elements(self, felt: FloatArray) -> FloatArray:
        """Shape (..., elements, T)."""
        return self.assemble(self._terms(felt, by_volts=False))[0]

    def matrices(self, elements: FloatArray) -> FloatArray:
        """Shape (..., T, modes, modes)."""
        values = np.swapaxes(elements, -1, -2)
        matrices = np.zeros((*values.shape[:-1], self.modes, self.modes), values.dtype)
        matrices[..., self.rows, self.columns] = matrices[..., self.columns, self.rows] = values
        return matrices

    def slopes(self, felt: FloatArray) -> "Slopes":
        from ses_control.device.slopes import Slopes

        return Slopes(self, felt)

    def elements_and_own(self, felt: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The elements, and f of shape (..., qubits, T)."""
        return self.assemble(self._terms(felt, by_volts=False))[:2]

    def own_frequencies(self, felt: FloatArray) -> FloatArray:
        return self.elements_and_own(felt)[1]

    def own_slopes(self, felt: FloatArray) -> FloatArray:
        """The derivatives of f by each qubit's volts."""
        return along_rows(self.gather[: self.qubits], self._terms(felt, by_volts=True))

    def terms(self, felt: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Their values, and their derivatives by their lines' volts: each (..., terms, T)."""
        return self._terms(felt, by_volts=False), self._terms(felt, by_volts=True)

    def assemble(self, terms: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray | None]:
        """The elements, f, and the factor that U puts on each element unless all are 1."""
        sums = along_rows(self.gather, terms)
        own, elements = sums[..., : self.qubits, :], sums[..., self.qubits :, :]
        elements += self.constants[:, None]
        scales = None
        if self.exponents.any():
            factors = np.ones_like(elements[..., : self.modes, :])
            factors[..., : self.qubits, :] = self.relative(own) ** self.exponents[:, None]
            scales = factors[..., self.rows, :] * factors[..., self.columns, :]
            elements *= scales
        elements[..., : self.qubits, :] += own
        elements[..., : self.modes, :] -= self.parking_frequency
        return elements, own, scales

    def relative(self, own: FloatArray) -> FloatArray:
        """f/f_parking, kept positive where the formula of an arc passes through zero."""
        return (own / self.parking_frequency).clip(1e-3)

    def term_slopes(self, felt: FloatArray, names: Collection[str]) -> Iterator[TermSlope]:
        """A parameter's name, k of its entries, k terms, and the slopes (..., k, T) between them.

        Entries and terms may recur: their slopes add up.
        """
        from ses_control.device.term_slopes import term_slopes

        return term_slopes(self, felt, names)

    def _terms(self, felt: FloatArray, by_volts: bool) -> FloatArray:
        volts = felt - self.origins
        found = np.zeros((*felt.shape[:-2], len(self.term_lines), felt.shape[-1]))
        for block, terms in zip(self.blocks, self.layout.terms, strict=True):
            formula = block.kind.by_volts if by_volts else block.kind.values
            outputs = formula(block.numbers, volts[..., block.lines, :])
            for role, values in self.with_ratios(block, outputs, felt.ndim).items():
                found[..., terms[role], :] = values
        return found

    def with_ratios(self, block: Block[Curve], outputs: Outputs, axes: int) -> Outputs:
        """With the shifts that are in proportion to g. A list's slopes have one more axis."""
        ratios = self.ratios[:, block.lines, None]
        if "coupling" not in outputs or not ratios.any():
            return outputs
        coupling = outputs["coupling"]
        ratios = ratios if coupling.ndim == axes else ratios[..., None]
        shifts = zip(SHIFTS, ratios, strict=True)
        return outputs | {role: outputs.get(role, 0) + ratio * coupling for role, ratio in shifts}
