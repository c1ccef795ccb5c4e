"""The Hamiltonian's derivatives at some volts, by those volts and by the parameters."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from ses_control.core.arrays import FloatArray, IntArray
from ses_control.device.hamiltonian import Hamiltonian
from ses_control.device.layout import along_rows, summing


class Slopes:
    """The Jacobian is sparse: `values` (..., entries, T) are d(element_of)/d(line_of), and add up.

    A sensitivity `by_elements` has the shape of `elements`, perhaps with more axes in front.
    """

    def __init__(self, hamiltonian: Hamiltonian, felt: FloatArray) -> None:
        self._hamiltonian, self._felt = hamiltonian, felt
        qubits, rows = hamiltonian.qubits, hamiltonian.layout.term_rows
        terms, by_volts = hamiltonian.terms(felt)
        self.elements, self._own, self._scales = hamiltonian.assemble(terms)
        self._term_elements = np.where(rows < qubits, rows, rows - qubits)
        self.element_of: IntArray = self._term_elements
        self.line_of: IntArray = hamiltonian.term_lines
        self.values = by_volts
        if self._scales is not None:
            own_slopes = along_rows(hamiltonian.gather[:qubits], by_volts)
            elements, ends = self._qubit_ends
            scaled = np.where(rows[:, None] < qubits, 1, self._scales[..., self.element_of, :])
            through_u = self._scaled[..., elements, :] * (self._rates * own_slopes)[..., ends, :]
            self.element_of = np.r_[self.element_of, elements]
            self.line_of = np.r_[self.line_of, ends]
            self.values = np.concatenate([by_volts * scaled, through_u], axis=-2)

    def change(self, felt_change: FloatArray) -> FloatArray:
        """Of the elements, to first order."""
        sums = summing(self.element_of, self.elements.shape[-2])
        return along_rows(sums, self.values * felt_change[..., self.line_of, :])

    def by_parameters(
        self, by_elements: FloatArray, names: Collection[str]
    ) -> dict[str, FloatArray]:
        """Summed over T: each of shape (..., entries). Names of the lines' fields are left out."""
        hamiltonian, qubits = self._hamiltonian, self._hamiltonian.qubits
        by_own, by_r = by_elements[..., :qubits, :], by_elements
        found = {}
        if self._scales is not None or "coupling_exponent" in names:
            elements, ends = self._qubit_ends
            through_u = (by_elements * self._scaled)[..., elements, :]
            by_log_u = along_rows(summing(ends, qubits), through_u)
            by_own = by_own + by_log_u * self._rates
            by_r = by_elements if self._scales is None else by_elements * self._scales
            found["coupling_exponent"] = np.vecdot(
                by_log_u, np.log(hamiltonian.relative(self._own))
            )
        for name, elements in hamiltonian.constant_elements.items():
            if len(elements):
                found[name] = by_r[..., elements, :].sum(axis=-1)

        by_sums = np.concatenate([by_own, by_r], axis=-2)
        pieces: dict[str, list[tuple[IntArray, FloatArray]]] = {}
        for name, entries, terms, slope in hamiltonian.term_slopes(self._felt, names):
            by_terms = by_sums[..., hamiltonian.layout.term_rows[terms], :]
            pieces.setdefault(name, []).append((entries, np.vecdot(by_terms, slope)))
        for name, each in pieces.items():
            entries, sums = (np.concatenate(part, axis=-1) for part in zip(*each, strict=True))
            if len(entries):
                found[name] = along_rows(summing(entries, entries.max() + 1), sums[..., None])[
                    ..., 0
                ]
        return {name: found[name] for name in names if name in found}

    @cached_property
    def _qubit_ends(self) -> tuple[IntArray, IntArray]:
        """Each element with each of its ends that is a qubit; a diagonal element comes twice."""
        ends = self._hamiltonian.layout.ends
        sides, elements = np.nonzero(ends < self._hamiltonian.qubits)
        return elements, ends[sides, elements]

    @cached_property
    def _scaled(self) -> FloatArray:
        """The elements of U·R·U, where they touch a qubit."""
        scaled = self.elements.copy()
        scaled[..., : self._hamiltonian.qubits, :] -= (
            self._own - self._hamiltonian.parking_frequency
        )
        return scaled

    @property
    def _rates(self) -> FloatArray:
        """d(ln U)/df."""
        return self._hamiltonian.exponents[:, None] / self._own
