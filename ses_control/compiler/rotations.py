"""A unitary or a state as rotations between coupled qubits, by Givens elimination."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np

from ses_control.core.arrays import ComplexArray

_NEGLIGIBLE = 1e-14


@dataclass(frozen=True, eq=False)
class Rotation:
    """A 2 × 2 unitary on a pair of qubits."""

    pair: list[int]
    matrix: ComplexArray

    def undone(self) -> "Rotation":
        return Rotation(self.pair, self.matrix.conj().T)


# A diagonal of phases, which comes first, and then rotations in time order.
Mesh = tuple[ComplexArray, list[Rotation]]


def layers(mesh: Mesh) -> list[int]:
    """The earliest layer, from 0, in which each rotation can be played."""
    free, found = [0] * len(mesh[0]), []
    for first, second in (rotation.pair for rotation in mesh[1]):
        found.append(max(free[first], free[second]))
        free[first] = free[second] = found[-1] + 1
    return found


def depth(mesh: Mesh) -> int:
    return max(layers(mesh), default=-1) + 1


def spread(psi: ComplexArray, source: int, graph: nx.Graph) -> Mesh:
    """From `source` to `psi`, along the shortest paths."""
    gathered = list(_gather(psi[:, None].copy(), 0, source, graph))
    return np.ones(len(psi), complex), [rotation.undone() for rotation in reversed(gathered)]


def along_trees(U: ComplexArray, graph: nx.Graph) -> Mesh:
    """On any graph: each column is gathered onto its own qubit, which then leaves the graph."""
    U, left = U.copy(), graph.copy()
    gathered: list[Rotation] = []
    for piece in nx.connected_components(graph):
        # Farthest first, so that those who remain stay connected.
        edge = list(nx.bfs_tree(graph, min(piece)))[-1]
        for qubit in reversed(list(nx.bfs_tree(graph, edge))):
            gathered += _gather(U, qubit, qubit, left)
            left.remove_node(qubit)
    return U.diagonal(), [rotation.undone() for rotation in reversed(gathered)]


def along_path(U: ComplexArray, path: Sequence[int]) -> Mesh:
    """Clements's rectangle: n layers, which zero U's diagonals from right and left in turn."""
    U, n = U.copy(), len(path)
    early: list[Rotation] = []
    late: list[Rotation] = []
    for diagonal in range(1, n):
        for k in range(diagonal):
            if diagonal % 2:
                column = diagonal - 1 - k
                early += _zero(U.T, path[n - 1 - k], path[column + 1], path[column])
            else:
                row = n - diagonal + k
                late += _zero(U, path[k], path[row - 1], path[row])
    # What is left is L·U·R = D, and so U = L†·(D·R†·D†)·D.
    phases = U.diagonal()
    turned = [
        Rotation(r.pair, r.matrix.conj() * np.outer(phases[r.pair], phases[r.pair].conj()))
        for r in early
    ]
    return phases, turned + [rotation.undone() for rotation in reversed(late)]


def path_through(graph: nx.Graph) -> list[int] | None:
    """One that visits every qubit, if always taking the loneliest neighbour finds it."""
    left, path = graph.copy(), []
    choices = list(left)
    while choices:
        path.append(qubit := min(choices, key=lambda q: (left.degree[q], q)))
        choices = list(left[qubit])
        left.remove_node(qubit)
    return None if left else path


def _gather(U: ComplexArray, column: int, root: int, graph: nx.Graph) -> Iterator[Rotation]:
    for parent, child in reversed(list(nx.bfs_edges(graph, root))):
        yield from _zero(U, column, parent, child)


def _zero(U: ComplexArray, column: int, kept: int, emptied: int) -> list[Rotation]:
    """Rotates two rows of U in place until U[emptied, column] is 0."""
    a, b = complex(U[kept, column]), complex(U[emptied, column])
    if abs(b) < _NEGLIGIBLE:
        return []
    pair = [kept, emptied]
    matrix = np.array([[a.conjugate(), b.conjugate()], [-b, a]]) / np.hypot(abs(a), abs(b))
    U[pair] = matrix @ U[pair]
    return [Rotation(pair, matrix)]
