"""Which elements a chip's Hamiltonian has, and to which of them each curve's outputs add."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ses_control.core.arrays import FloatArray, IntArray
from ses_control.device.blocks import Block
from ses_control.device.kinds import Curve
from ses_control.values.graph import Graph

SHIFTS = ("shift_first", "shift_second")


@dataclass(frozen=True, eq=False)
class Layout:
    """Modes are the qubits, then the couplers of `mode_lines`.

    Elements are the modes' diagonal, the graph's pairs, each coupler mode with its first qubit,
    each with its second, and the `strays`, which are pairs of names.

    Each role of each part in a block is a term, and `gather` sums the terms: its rows are the
    qubits' own frequencies, and then the elements.
    """

    graph: Graph
    mode_lines: IntArray
    strays: tuple[tuple[str, str], ...]
    blocks: tuple[tuple[IntArray, tuple[str, ...]], ...]
    """The lines and the roles of each block of curves."""

    @classmethod
    def of(
        cls, graph: Graph, blocks: Sequence[Block[Curve]], strays: Sequence[tuple[str, str]]
    ) -> "Layout":
        roles = []
        is_mode = np.zeros(len(graph.flux_lines), bool)
        for block in blocks:
            own = block.kind.roles(block.numbers)
            # Where there is a coupling, the qubits may shift in proportion to it.
            roles.append(tuple(dict.fromkeys((*own, *SHIFTS * ("coupling" in own)))))
            is_mode[block.lines] |= "to_first" in own
        lines = (block.lines for block in blocks)
        return cls(
            graph, np.flatnonzero(is_mode), tuple(strays), tuple(zip(lines, roles, strict=True))
        )

    @property
    def modes(self) -> int:
        return self.graph.size + len(self.mode_lines)

    @cached_property
    def mode_names(self) -> tuple[str, ...]:
        return (*self.graph.qubit_names, *(self.graph.flux_lines[i] for i in self.mode_lines))

    @cached_property
    def ends(self) -> IntArray:
        """The row and the column of each element, shape (2, elements)."""
        modes = np.arange(self.modes)
        strays = [sorted(map(self.mode_names.index, names)) for names in self.strays]
        return np.concatenate(
            [
                [modes, modes],
                np.array(self.graph.pairs, int).reshape(-1, 2).T,
                *(
                    [end[self.mode_lines], modes[self.graph.size :]]
                    for end in self.graph.line_elements
                ),
                np.array(strays, int).reshape(-1, 2).T,
            ],
            axis=1,
        )

    @cached_property
    def line_elements(self) -> IntArray:
        """For each flux line, the diagonal element of its qubit, or the element of its pair."""
        pairs = np.setdiff1d(np.arange(len(self.graph.pairs)), self.fixed_elements - self.modes)
        return np.concatenate([np.arange(self.graph.size), self.modes + pairs])

    @cached_property
    def fixed_elements(self) -> IntArray:
        return self.modes + np.flatnonzero([pair in self.graph.fixed for pair in self.graph.pairs])

    @cached_property
    def stray_elements(self) -> IntArray:
        count = int(self.ends.shape[1])
        return np.arange(count - len(self.strays), count)

    @cached_property
    def terms(self) -> tuple[dict[str, slice], ...]:
        """For each block, the terms of each role."""
        found, stop = [], 0
        for lines, roles in self.blocks:
            starts = stop + len(lines) * np.arange(len(roles))
            found.append(
                {r: slice(at, at + len(lines)) for r, at in zip(roles, starts, strict=True)}
            )
            stop += len(lines) * len(roles)
        return tuple(found)

    @cached_property
    def term_lines(self) -> IntArray:
        return np.concatenate([np.tile(lines, len(roles)) for lines, roles in self.blocks])

    @cached_property
    def term_rows(self) -> IntArray:
        size, (first, second) = self.graph.size, self.graph.line_elements
        mode = np.searchsorted(self.mode_lines, np.arange(len(first)))
        to_first = size + self.modes + len(self.graph.pairs) + mode
        rows = {
            "frequency": np.r_[np.arange(size), 2 * size + mode[size:]],
            "coupling": size + self.line_elements,
            "shift_first": size + first,
            "shift_second": size + second,
            "to_first": to_first,
            "to_second": to_first + len(self.mode_lines),
        }
        return np.concatenate([rows[role][lines] for lines, roles in self.blocks for role in roles])

    @cached_property
    def gather(self) -> csr_array:
        return summing(self.term_rows, self.graph.size + self.ends.shape[1])


def summing(targets: IntArray, count: int) -> csr_array:
    """The matrix that adds each of its inputs to one of `count` outputs."""
    inputs = len(targets)
    return csr_array((np.ones(inputs, np.float32), (targets, np.arange(inputs))), (count, inputs))


def along_rows(matrix: csr_array, values: FloatArray) -> FloatArray:
    """matrix @ values, for values of shape (..., rows, T)."""
    rows_first = np.moveaxis(values, -2, 0)
    product = matrix @ rows_first.reshape(len(rows_first), -1)
    return np.asarray(np.moveaxis(product.reshape(len(product), *rows_first.shape[1:]), 0, -2))
