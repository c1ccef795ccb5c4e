"""A stretch of a shot in which the flux lines move."""

from functools import cached_property

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.dynamics import propagate
from ses_instruments.chip import kernels
from ses_instruments.chip.drives import Drives
from ses_instruments.chip.excitation import Excitation
from ses_instruments.chip.idle import Idle
from ses_instruments.chip.physics import Circuit


class Moving:
    """Cells between `edges` (seconds) with the elements `hertz` (cells, elements).

    The cells are multiplied into chunks between the edges numbered `bounds`, which every excitation
    shares. Drive and decay act between the chunks.
    """

    def __init__(
        self,
        circuit: Circuit,
        idle: Idle,
        drives: Drives,
        edges: FloatArray,
        hertz: FloatArray,
        bounds: IntArray,
    ) -> None:
        self._circuit, self._idle, self._drives = circuit, idle, drives
        self._edges, self._hertz, self._bounds = edges, hertz, bounds

    def move(self, excitation: Excitation) -> None:
        excitation.spread(self._idle.modes)
        kicks = self._kicks[excitation.qubit]
        if excitation.is_pure and not kicks.any():
            # One vector costs far less than the unitaries, on a large chip.
            basis, matrices = self._idle.basis, self._idle.matrices(2 * np.pi * self._hertz)
            state = propagate(matrices, np.diff(self._edges), basis @ excitation.vectors[1:, 0])
            excitation.vectors[1:, 0] = state @ basis
        else:
            chunks = np.diff(self._edges[self._bounds])
            excitation.walk(self._unitaries, np.arange(len(chunks)), chunks, kicks)

    def after(self, before: ComplexArray) -> ComplexArray:
        """The undriven evolution of the dressed modes, following on from `before`."""
        for unitary in self._unitaries:
            before = unitary[1:, 1:] @ before
        return before

    @cached_property
    def _unitaries(self) -> ComplexArray:
        basis, chunks = self._idle.basis, len(self._bounds) - 1
        products = np.empty((chunks, *basis.shape), complex)
        products[:] = basis
        rows, columns = (
            np.array(each, int) for each in (self._circuit.rows, self._circuit.columns)
        )
        kernels.multiply_cells(
            rows, columns, self._hertz, np.diff(self._edges), self._bounds, products
        )
        unitaries = np.zeros((chunks, len(basis) + 1, len(basis) + 1), complex)
        unitaries[:, 0, 0] = 1
        unitaries[:, 1:, 1:] = (basis.T @ products.view(float)).view(complex)
        return unitaries

    @cached_property
    def _kicks(self) -> ComplexArray:
        """At each end of a chunk, the drive of the half cells beside it."""
        edges, bounds = self._edges, self._bounds
        middles = (edges[bounds[1:] - 1] + edges[bounds[1:]]) / 2
        return self._drives.angles(
            np.concatenate([edges[:1], middles, edges[-1:]]), self._idle.frame
        )
