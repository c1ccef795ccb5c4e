"""`ses_control.graph`: the lines of a complete graph, from its number of qubits alone."""

import math
from collections.abc import Mapping, Sequence

from ses_control.core.arrays import FloatArray, IntArray
from ses_control.values.graph import Graph, Pair
from ses_control.values.graph import coupler_name as coupler_name
from ses_control.values.graph import qubit_name as qubit_name
from ses_control.values.graph import qubits_of as qubits_of


def pairs(qubits: int) -> tuple[Pair, ...]:
    return Graph.complete(qubits).pairs


def flux_lines(qubits: int) -> tuple[str, ...]:
    return Graph.complete(qubits).flux_lines


def drive_lines(qubits: int) -> tuple[str, ...]:
    return Graph.complete(qubits).drive_lines


def readout_lines(qubits: int) -> tuple[str, ...]:
    return Graph.complete(qubits).readout_lines


def line_index(qubits: int) -> Mapping[str, int]:
    return Graph.complete(qubits).line_index


def line_elements(qubits: int) -> tuple[IntArray, IntArray]:
    return Graph.complete(qubits).line_elements


def lines_among(chosen: Sequence[int], qubits: int) -> IntArray:
    return Graph.complete(qubits).lines_among(chosen)


def qubit_count(lines: int) -> int:
    return math.isqrt(2 * lines)


def to_lines(matrices: FloatArray) -> FloatArray:
    return Graph.complete(matrices.shape[-1]).to_lines(matrices)


def to_matrices(values: FloatArray) -> FloatArray:
    return Graph.complete(qubit_count(values.shape[-1])).to_matrices(values)
