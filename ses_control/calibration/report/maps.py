"""Colour maps of a signal over two swept values, such as a chevron or a flux map."""

from typing import TYPE_CHECKING

import numpy as np

from ses_control.core.arrays import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_map(axes: "Axes", x: FloatArray, y: FloatArray, z: FloatArray, label: str) -> None:
    """One cell for each row (x, y, z), and the mean of repeats. Each x may have its own y."""
    from matplotlib.collections import PolyCollection

    cells, values = [], []
    columns = np.unique(x)
    for at, (left, right) in zip(columns, _edges(columns), strict=True):
        heights, cell = np.unique(y[x == at], return_inverse=True)
        values.append(np.bincount(cell, z[x == at]) / np.bincount(cell))
        for low, high in _edges(heights):
            cells.append([(left, low), (right, low), (right, high), (left, high)])
    colours = PolyCollection(cells, array=np.concatenate(values), lw=0, antialiased=False)
    axes.add_collection(colours)
    axes.margins(0)
    axes.autoscale_view()
    axes.figure.colorbar(colours, ax=axes, label=label)


def _edges(centres: FloatArray) -> FloatArray:
    """Each cell's two ends, halfway to its neighbours."""
    halves = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.5])
    below, above = np.r_[halves[0], halves], np.r_[halves, halves[-1]]
    return np.column_stack([centres - below[: len(centres)], centres + above[: len(centres)]])
