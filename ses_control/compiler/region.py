"""The part of a chip that a matrix needs, and the matrices that no program can make on it."""

import networkx as nx
import numpy as np

from ses_control.compiler.spectra import same_block
from ses_control.core.arrays import BoolArray, ComplexArray
from ses_control.core.errors import InputError
from ses_control.values.graph import qubit_name
from ses_control.values.reach import Reach

_ASYMMETRY = 1e-9
# How far couplers that are always on are followed beyond the qubits that are needed.
_MOST_RINGS, _MOST_TIED = 10, 40


def region_for(moves: BoolArray, occupied: BoolArray, reach: Reach) -> dict[int, int]:
    """The qubits that must be simulated, if amplitude goes from j to i wherever `moves[i, j]`.

    Ring 0 has those that it leaves or reaches, and the fewest that connect them. Each further ring
    is tied to the one before. The qubits are given in rising order, each with its ring.
    """
    graph = nx.from_numpy_array(reach.coupled)
    blocks, chosen = same_block(moves), np.zeros(reach.size, bool)
    for first in np.unique(blocks.argmax(axis=1)[blocks.sum(axis=1) > 1]):
        chosen[_connected(np.flatnonzero(blocks[first]).tolist(), graph, reach)] = True
    undetuned = reach.lower.diagonal() == reach.upper.diagonal()
    # Then no last step can set the phases of the qubits that stay in place.
    if ((chosen | occupied) & (undetuned | reach.rest.any(axis=1))).any():
        chosen |= occupied
    # Without detunings, phases have to come from loops of couplers, wherever those are.
    ties = reach.coupled if (chosen & undetuned).any() else reach.rest != 0
    rings = np.where(chosen, 0, -1)
    for ring in range(1, _MOST_RINGS + 1):
        tied = ties[rings >= 0].any(axis=0) & (rings < 0)
        if np.count_nonzero(tied | (rings >= 0)) <= _MOST_TIED:
            rings[tied] = ring
    return {qubit: ring for qubit, ring in enumerate(rings.tolist()) if ring >= 0}


def check_symmetry(
    columns: ComplexArray, sources: list[int], reach: Reach, free_rows: bool
) -> None:
    """With no detuning, Z·K·Z = −K on a graph of two colours Z = ±1, and so Z·U*·Z = U."""
    if (reach.lower.diagonal() < reach.upper.diagonal()).any():
        return
    if (reach.lower == reach.upper).all():
        raise InputError(
            "Every coupler is fixed and detuning_max is 0, so the chip can play only its own "
            "Hamiltonian. Give that, or let the qubits be detuned."
        )
    graph = nx.from_numpy_array(reach.coupled)
    if not nx.is_bipartite(graph):
        return
    Z = np.array([1 - 2 * colour for _, colour in sorted(nx.bipartite.color(graph).items())])
    squares = np.outer(Z, Z[sources]) * columns**2
    sums = squares.sum(axis=1 if free_rows else None)
    if np.abs(squares).sum() - np.abs(sums).sum() > _ASYMMETRY:
        raise InputError(
            "The controls cannot break a symmetry that this matrix breaks. With detuning_max = 0 "
            "and no loop of odd length, amplitudes stay real an even number of couplers away, and "
            "imaginary an odd number away. Let the qubits be detuned."
        )


def _connected(qubits: list[int], graph: nx.Graph, reach: Reach) -> list[int]:
    if dead := [qubit for qubit in qubits if not reach.alive[qubit]]:
        raise InputError(
            f"The program needs {qubit_name(dead[0])}, which is marked dead. Choose other qubits "
            "with `use`, or calibrate again once it is repaired."
        )
    piece = nx.node_connected_component(graph, qubits[0])
    if apart := [qubit for qubit in qubits if qubit not in piece]:
        raise InputError(
            f"The chip's graph is in pieces: no path of working couplers joins "
            f"{qubit_name(qubits[0])} and {qubit_name(apart[0])}, so no program can move the "
            "excitation between them. Choose connected qubits with `use`."
        )
    if nx.is_connected(graph.subgraph(qubits)):
        return qubits
    return list(nx.approximation.steiner_tree(graph.subgraph(piece), qubits))
