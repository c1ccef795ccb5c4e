"""Names and order of the lines of the complete graph.

Indices count from 0 and names from 1. Arrays over flux lines hold the qubits first, then the
pairs in the order (1,2), (1,3), …, (n−1,n).
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import combinations

import numpy as np

from ses_control.core.arrays import FloatArray, IntArray, frozen


@cache
def pairs(qubits: int) -> tuple[tuple[int, int], ...]:
    return tuple(combinations(range(qubits), 2))


def qubit_name(qubit: int) -> str:
    return f"q{qubit + 1}"


def coupler_name(first: int, second: int) -> str:
    return f"c{min(first, second) + 1}_{max(first, second) + 1}"


def qubits_of(name: str) -> tuple[int, ...]:
    """The indices in a name: `q3` gives (2,) and `c1_2` gives (0, 1)."""
    return tuple(int(number) - 1 for number in name[1:].split("_"))


@cache
def flux_lines(qubits: int) -> tuple[str, ...]:
    return (*map(qubit_name, range(qubits)), *(coupler_name(*pair) for pair in pairs(qubits)))


@cache
def line_index(qubits: int) -> Mapping[str, int]:
    return {name: index for index, name in enumerate(flux_lines(qubits))}


def lines_among(chosen: Sequence[int], qubits: int) -> IntArray:
    """The flux lines of some qubits, in rising order, and of the couplers between them."""
    rows, columns = line_elements(qubits)
    return np.flatnonzero(np.isin(rows, chosen) & np.isin(columns, chosen))


def drive_lines(qubits: int) -> tuple[str, ...]:
    return tuple(f"d{qubit + 1}" for qubit in range(qubits))


def readout_lines(qubits: int) -> tuple[str, ...]:
    return tuple(f"r{qubit + 1}" for qubit in range(qubits))


def qubit_count(lines: int) -> int:
    """The n of a chip with n(n+1)/2 flux lines."""
    return math.isqrt(2 * lines)


@cache
def line_elements(qubits: int) -> tuple[IntArray, IntArray]:
    """Row and column of the matrix element that each flux line sets."""
    first, second = np.triu_indices(qubits, 1)
    diagonal = np.arange(qubits)
    return frozen(np.r_[diagonal, first], np.intp), frozen(np.r_[diagonal, second], np.intp)


def to_lines(matrices: FloatArray) -> FloatArray:
    """Symmetric matrices (..., n, n) as one value per flux line (..., lines)."""
    rows, columns = line_elements(matrices.shape[-1])
    return matrices[..., rows, columns]


def to_matrices(values: FloatArray) -> FloatArray:
    """One value per flux line (..., lines) as symmetric matrices (..., n, n)."""
    qubits = qubit_count(values.shape[-1])
    rows, columns = line_elements(qubits)
    line_of = np.empty((qubits, qubits), np.intp)
    line_of[rows, columns] = line_of[columns, rows] = np.arange(len(rows))
    return np.take(values, line_of, axis=-1)
