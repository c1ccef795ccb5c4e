"""Parts that lie far enough apart to be measured at the same time."""

from collections.abc import Sequence
from itertools import combinations, product

import networkx as nx

from ses_control.values.graph import Graph, qubits_of


def apart(graph: Graph, parts: Sequence[str], distance: int) -> list[list[str]]:
    """Few groups of qubits or couplers, in which any two are `distance` couplers or more apart.

    At a distance of 1, two couplers only have to share no qubit.
    """
    chip = nx.empty_graph(graph.size)
    chip.add_edges_from(graph.pairs)
    near = dict(nx.all_pairs_shortest_path_length(chip, cutoff=max(0, distance - 1)))
    clashes = nx.empty_graph(parts)
    clashes.add_edges_from(
        (one, other)
        for one, other in combinations(parts, 2)
        if distance and any(b in near[a] for a, b in product(qubits_of(one), qubits_of(other)))
    )
    colours = nx.greedy_color(clashes, "saturation_largest_first")
    groups: dict[int, list[str]] = {}
    for part in parts:
        groups.setdefault(colours[part], []).append(part)
    return list(groups.values())
