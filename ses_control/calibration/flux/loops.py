"""One loop of couplers for each sign that can be measured.

Turning the phase of one qubit by π flips all its couplers and changes no result, so only the sign
around a loop is real. The couplers of a spanning tree keep theirs, and each of the others closes
one loop, whose other couplers come before it.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from ses_control.calibration.flux.levels import is_alive, range_of
from ses_control.device import Device
from ses_control.device.mode import Mode
from ses_control.values.graph import Pair, coupler_name


class Loop(NamedTuple):
    closing: str
    """The coupler that takes the loop's sign."""
    path: tuple[int, ...]

    @property
    def qubits(self) -> list[int]:
        return sorted(self.path)

    @property
    def couplers(self) -> list[str]:
        return [coupler_name(*pair) for pair in pairwise((*self.path, self.path[0]))]


def independent_loops(device: Device) -> Iterator[Loop]:
    """Each as short as it can be. The tree takes first the couplers that are hardest to reverse."""
    working = nx.empty_graph(device.size)
    working.add_edges_from(p for p in device.graph.pairs if is_alive(device, coupler_name(*p)))
    rank = np.argsort(np.argsort([-degree for _, degree in working.degree], kind="stable"))
    pairs = sorted(working.edges, key=lambda pair: sorted(rank[list(pair)]))
    settled = nx.empty_graph(device.size)
    for freedom in range(4):
        waiting = [pair for pair in pairs if _freedom(device, coupler_name(*pair)) == freedom]
        while waiting:
            pair, path = _next(settled, waiting)
            if path:
                yield Loop(coupler_name(*pair), path)
            settled.add_edge(*pair)
            waiting.remove(pair)


def _next(settled: "nx.Graph[int]", waiting: list[Pair]) -> tuple[Pair, tuple[int, ...]]:
    """A coupler that closes a triangle, or else joins two trees, or else closes a short loop."""
    for first, second in waiting:
        if shared := set(settled[first]) & set(settled[second]):
            return (first, second), (first, min(shared), second)
    for pair in waiting:
        if not nx.has_path(settled, *pair):
            return pair, ()
    return min(
        ((pair, tuple(nx.shortest_path(settled, *pair))) for pair in waiting),
        key=lambda found: len(found[1]),
    )


def _freedom(device: Device, coupler: str) -> int:
    """Fixed couplers come first, since they act in every loop whose qubits they join."""
    low, high = range_of(device, coupler)
    if low <= 0 <= high and not isinstance(device.couplers[coupler].curve, Mode):
        return 3 if low == -high else 2
    return int(low <= 0 <= high)


def distant_loops(device: Device, loops: Mapping[int, Loop]) -> list[dict[int, Loop]]:
    """In groups, within which no coupler joins two loops."""
    groups: list[tuple[dict[int, Loop], set[int]]] = []
    for number, loop in loops.items():
        free = (each for each in groups if each[1].isdisjoint(loop.path))
        if (group := next(free, None)) is None:
            groups.append(group := ({}, set()))
        group[0][number] = loop
        group[1].update(*(device.graph.neighbours[qubit] for qubit in loop.path))
    return [members for members, _ in groups]
