"""The chip's graph: which qubits are coupled, and the names and order of its lines.

Indices count from 0 and names from 1. Arrays over flux lines hold the qubits first, then the
couplers that have a line, in the order (1,2), (1,3), …, (n−1,n).
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import combinations, pairwise
from typing import Self

import numpy as np

from ses_control.core.arrays import FloatArray, IntArray, frozen
from ses_control.core.errors import InputError

Pair = tuple[int, int]
FORMS = "complete, chain, ring, star, grid:RxC, or a list such as [c1_2, c2_3]"


def qubit_name(qubit: int) -> str:
    return f"q{qubit + 1}"


def coupler_name(first: int, second: int) -> str:
    return f"c{min(first, second) + 1}_{max(first, second) + 1}"


def qubits_of(name: str) -> tuple[int, ...]:
    """The indices in a name: `q3` gives (2,) and `c1_2` gives (0, 1)."""
    return tuple(int(number) - 1 for number in name[1:].split("_"))


@dataclass(frozen=True)
class Graph:
    """`pairs` has every coupler, in order. Those that are also `fixed` have no line."""

    size: int
    pairs: tuple[Pair, ...] = field(repr=False)
    fixed: frozenset[Pair] = frozenset()
    name: str | None = field(default=None, compare=False)
    """As a file gives it, such as `grid:3x3`, unless it was given as a list."""

    @classmethod
    def parse(cls, given: object, size: int) -> "Graph":
        if isinstance(given, str) and not re.match(r"\W*c\d", given):
            return _named(re.sub(r"\s", "", given.lower()).replace("×", "x"), size)
        names = re.findall(r"[^\s,\[\]]+", given) if isinstance(given, str) else given
        if not isinstance(names, list | tuple):
            raise InputError(f"{given!r} is no graph. Give {FORMS}.")
        pairs = [_pair(name, size) for name in names]
        if twice := [pair for pair, later in pairwise(sorted(pairs)) if pair == later]:
            raise InputError(f"The graph lists {coupler_name(*twice[0])} twice. Remove one.")
        return cls(size, tuple(sorted(pairs)))

    @staticmethod
    def complete(size: int) -> "Graph":
        return _named("complete", size)

    @property
    def written(self) -> str | list[str]:
        """What `parse` reads."""
        return self.name or list(self.coupler_names)

    @property
    def is_complete(self) -> bool:
        return 2 * len(self.pairs) == self.size * (self.size - 1)

    def with_fixed(self, pairs: Collection[Pair]) -> Self:
        return self if self.fixed == frozenset(pairs) else replace(self, fixed=frozenset(pairs))

    @cached_property
    def tunable(self) -> tuple[Pair, ...]:
        return tuple(pair for pair in self.pairs if pair not in self.fixed)

    @cached_property
    def neighbours(self) -> tuple[tuple[int, ...], ...]:
        found: list[list[int]] = [[] for _ in range(self.size)]
        for first, second in self.pairs:
            found[first].append(second)
            found[second].append(first)
        return tuple(map(tuple, found))

    @cached_property
    def qubit_names(self) -> tuple[str, ...]:
        return tuple(map(qubit_name, range(self.size)))

    @cached_property
    def coupler_names(self) -> tuple[str, ...]:
        return tuple(coupler_name(*pair) for pair in self.pairs)

    @cached_property
    def flux_lines(self) -> tuple[str, ...]:
        return (*self.qubit_names, *(coupler_name(*pair) for pair in self.tunable))

    @property
    def drive_lines(self) -> tuple[str, ...]:
        return tuple(f"d{qubit + 1}" for qubit in range(self.size))

    @property
    def readout_lines(self) -> tuple[str, ...]:
        return tuple(f"r{qubit + 1}" for qubit in range(self.size))

    @property
    def all_lines(self) -> tuple[str, ...]:
        return (*self.flux_lines, *self.drive_lines, *self.readout_lines)

    @cached_property
    def line_index(self) -> Mapping[str, int]:
        return {name: index for index, name in enumerate(self.flux_lines)}

    @cached_property
    def line_elements(self) -> tuple[IntArray, IntArray]:
        """Row and column of the matrix element that each flux line sets."""
        rows, columns = np.array([*((q, q) for q in range(self.size)), *self.tunable]).T
        return frozen(rows, np.intp), frozen(columns, np.intp)

    def lines_among(self, qubits: Sequence[int]) -> IntArray:
        """The flux lines of some qubits, in rising order, and of the couplers between them."""
        rows, columns = self.line_elements
        return np.flatnonzero(np.isin(rows, qubits) & np.isin(columns, qubits))

    def among(self, qubits: Sequence[int]) -> "Graph":
        """The graph of some qubits, which are numbered anew in rising order."""
        new = {old: number for number, old in enumerate(sorted(qubits))}
        kept = {(a, b): (new[a], new[b]) for a, b in self.pairs if a in new and b in new}
        fixed = frozenset(kept[pair] for pair in self.fixed & kept.keys())
        return Graph(len(new), tuple(kept.values()), fixed)

    def to_lines(self, matrices: FloatArray) -> FloatArray:
        """Symmetric matrices (..., n, n) as one value per flux line (..., lines)."""
        rows, columns = self.line_elements
        return matrices[..., rows, columns]

    def to_matrices(self, values: FloatArray) -> FloatArray:
        """One value per flux line (..., lines) as matrices (..., n, n), 0 where no line is."""
        if self.fixed or not self.is_complete:
            values = np.concatenate([values, np.zeros_like(values[..., :1])], axis=-1)
        return np.take(values, self._line_of, axis=-1)

    @cached_property
    def positions(self) -> FloatArray:
        """Where to draw each qubit, shape (n, 2), with neighbours about 1 apart."""
        from ses_control.drawing.layout import positions

        return frozen(positions(self.size, self.pairs, _grid_shape(self.name or "")))

    @cached_property
    def _line_of(self) -> IntArray:
        rows, columns = self.line_elements
        line_of = np.full((self.size, self.size), len(rows), np.intp)
        line_of[rows, columns] = line_of[columns, rows] = np.arange(len(rows))
        return line_of


@cache
def _named(name: str, size: int) -> Graph:
    chain = list(pairwise(range(size)))
    if name == "complete":
        pairs = list(combinations(range(size), 2))
    elif name in ("chain", "ring"):
        pairs = chain + [(0, size - 1)] * (name == "ring" and size > 2)
    elif name == "star":
        pairs = [(0, leaf) for leaf in range(1, size)]
    elif shape := _grid_shape(name):
        rows, columns = shape
        if rows * columns != size:
            raise InputError(
                f"{name} has {rows * columns} qubits, but the chip has {size}. Change one of them."
            )
        pairs = [(a, b) for a, b in chain if b % columns]
        pairs += [(qubit, qubit + columns) for qubit in range(size - columns)]
    else:
        raise InputError(f"There is no graph '{name}'. Give {FORMS}.")
    return Graph(size, tuple(sorted(pairs)), name=name)


def _grid_shape(name: str) -> Pair | None:
    match = re.fullmatch(r"grid:(\d+)x(\d+)", name)
    return (int(match[1]), int(match[2])) if match else None


def _pair(name: object, size: int) -> Pair:
    if not (isinstance(name, str) and re.fullmatch(r"c[1-9]\d*_[1-9]\d*", name)):
        raise InputError(f"{name!r} is no coupler. Name each by its qubits, as in c1_2.")
    first, second = sorted(qubits_of(name))
    if first == second or second >= size:
        raise InputError(f"{name} does not join two of the qubits q1 to q{size}. Correct it.")
    return first, second
