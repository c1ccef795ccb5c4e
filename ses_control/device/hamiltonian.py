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
from ses_control.device.curves import Curve, Outputs
from ses_control.device.kinds import Block, Values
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

    def own_frequencies(self, felt: FloatArray) -> FloatArray:
        """f, shape (..., qubits, T)."""
        return self.assemble(self._terms(felt, by_volts=False))[1]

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
        volts = felt - self.origins
        for block, terms in zip(self.blocks, self.layout.terms, strict=True):
            own = volts[..., block.lines, :]
            if any(block.path + field in names for field in block.starts):
                yield from self._field_slopes(block, terms, own, names)
            if "coupling" in terms and any(name in names for name in RATIOS):
                yield from self._ratio_slopes(block, terms, own, names)
        moved = [block for block in self.curves if block.path + block.kind.ORIGIN in names]
        by_volts = self._terms(felt, by_volts=True) if moved else felt
        for block in moved:
            where = np.flatnonzero(np.isin(self.term_lines, block.lines))
            parts = np.searchsorted(block.lines, self.term_lines[where])
            entries = block.entries(block.kind.ORIGIN)[parts, 0]
            yield block.path + block.kind.ORIGIN, entries, where, -by_volts[..., where, :]

    def _field_slopes(
        self,
        block: Block[Curve],
        terms: dict[str, slice],
        volts: FloatArray,
        names: Collection[str],
    ) -> Iterator[TermSlope]:
        for field, outputs in block.kind.slopes(block.numbers, volts).items():
            if (name := block.path + field) in names:
                entries = block.entries(field)
                for role, slope in self._with_ratios(block, outputs, volts.ndim).items():
                    where = np.repeat(np.r_[terms[role]], entries.shape[1])
                    flat = slope.reshape(*volts.shape[:-2], -1, volts.shape[-1])
                    yield name, entries.ravel(), where, flat

    def _ratio_slopes(
        self,
        block: Block[Curve],
        terms: dict[str, slice],
        volts: FloatArray,
        names: Collection[str],
    ) -> Iterator[TermSlope]:
        if (kept := np.isin(block.lines, self.pair_lines)).any():
            coupling = block.kind.values(block.numbers, volts)["coupling"][..., kept, :]
            entries = np.searchsorted(self.pair_lines, block.lines[kept])
            for name, role in zip(RATIOS, SHIFTS, strict=True):
                if name in names:
                    yield name, entries, np.r_[terms[role]][kept], coupling

    def _terms(self, felt: FloatArray, by_volts: bool) -> FloatArray:
        volts = felt - self.origins
        found = np.zeros((*felt.shape[:-2], len(self.term_lines), felt.shape[-1]))
        for block, terms in zip(self.blocks, self.layout.terms, strict=True):
            formula = block.kind.by_volts if by_volts else block.kind.values
            outputs = formula(block.numbers, volts[..., block.lines, :])
            for role, values in self._with_ratios(block, outputs, felt.ndim).items():
                found[..., terms[role], :] = values
        return found

    def _with_ratios(self, block: Block[Curve], outputs: Outputs, axes: int) -> Outputs:
        """With the shifts that are in proportion to g. A list's slopes have one more axis."""
        ratios = self.ratios[:, block.lines, None]
        if "coupling" not in outputs or not ratios.any():
            return outputs
        coupling = outputs["coupling"]
        ratios = ratios if coupling.ndim == axes else ratios[..., None]
        shifts = zip(SHIFTS, ratios, strict=True)
        return outputs | {role: outputs.get(role, 0) + ratio * coupling for role, ratio in shifts}
