"""Where the qubits of a graph are drawn."""

from collections.abc import Sequence

import numpy as np

from ses_control.core.arrays import FloatArray


def positions(
    size: int, pairs: Sequence[tuple[int, int]], grid: tuple[int, int] | None = None
) -> FloatArray:
    """Shape (n, 2), with neighbours about 1 apart.

    Couplers that fit a grid, numbered row by row, are drawn on it even if some are missing.
    """
    steps = {second - first for first, second in pairs} - {1}
    columns = grid[1] if grid else min(steps, default=size)
    is_ring = columns == size - 1 and len(pairs) == size
    fits = len(steps) <= 1 and all(b % columns for a, b in pairs if b - a == 1)
    if grid or (fits and not is_ring):
        rows, places = np.divmod(np.arange(size), columns)
        return np.stack([places, -rows], axis=1).astype(float)
    if size > 3 and all(first == 0 for first, _ in pairs):
        return np.vstack([[0, 0], _circle(size - 1, least_radius=1.0)])
    if is_ring or len(pairs) > 2 * size or 2 * len(pairs) == size * (size - 1):
        return _circle(size)
    import networkx as nx

    graph = nx.empty_graph(size)
    graph.add_edges_from(pairs)
    if not nx.is_connected(graph):
        return _circle(size)
    found = np.array(list(nx.kamada_kawai_layout(graph).values()))
    return np.asarray(found / np.mean([np.linalg.norm(found[a] - found[b]) for a, b in pairs]))


def _circle(count: int, least_radius: float = 0.0) -> FloatArray:
    angles = np.pi / 2 - 2 * np.pi * np.arange(count) / count
    radius = max(least_radius, 0.5 / np.sin(np.pi / count))
    return np.asarray(radius * np.c_[np.cos(angles), np.sin(angles)])
