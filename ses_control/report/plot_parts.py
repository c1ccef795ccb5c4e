"""What the plots of results share."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as PlotAxis
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import MaxNLocator

from ses_control.core.arrays import FloatArray
from ses_control.drawing.page import new_figure
from ses_control.drawing.scales import cell_edges, fit_scale
from ses_control.experiment import Axis
from ses_control.experiment.labels import readable
from ses_control.storage.run_data import RunData

MEASURED, IDEAL, OTHER = "#1f6fb2", "#c9ced6", "#d08700"
WIDTH, HEIGHT = 9.0, 3.8  # inches
MOST_CURVES = 6
MOST_TICKS = 17
# As vectors, a large map would take megabytes, and PDF viewers would draw seams between its cells.
_MESH: dict[str, Any] = {"rasterized": True}

Drawing = Callable[[FigureBase, RunData], float]
"""Draws on a figure or a part of one, and returns the height that it needs."""


def plotted(result: RunData, *drawings: Drawing) -> Figure:
    """One figure, with the drawings one below the other."""
    figure = new_figure(WIDTH, HEIGHT)
    if len(drawings) == 1:
        heights = [drawings[0](figure, result)]
    else:
        grid = figure.add_gridspec(len(drawings))
        heights = [draw(figure.add_subfigure(grid[k]), result) for k, draw in enumerate(drawings)]
        grid.set_height_ratios(heights)
    figure.set_figheight(sum(heights))
    return figure


def legend_above(axes: Axes) -> None:
    axes.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=3)


def name_qubits(direction: PlotAxis, numbers: Sequence[int], label: str = "qubit") -> None:
    """Entry k is drawn at k, and labelled with the chip's own number of its qubit."""
    places = range(0, len(numbers), math.ceil(len(numbers) / MOST_TICKS))
    direction.set_ticks(places, [str(numbers[place]) for place in places])
    direction.set_label_text(label)


def label_sweep(direction: PlotAxis, axis: Axis) -> tuple[FloatArray, Any]:
    """The axis's values in rising order and a readable unit, and that order. Sets its scale."""
    heading, values = readable(axis)
    direction.set_label_text(heading)
    if is_counted(axis):
        direction.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))
    else:
        fit_scale(direction, values)
    order = np.argsort(values)
    return values[order], order


def is_counted(axis: Axis) -> bool:
    """Whether nothing lies between its values."""
    return axis.name.partition("_")[0] in ("initial", "disorder", "matrix")


def map_by_qubit(
    axes: Axes, axis: Axis, values: FloatArray, numbers: Sequence[int], **style: Any
) -> QuadMesh:
    """`values` (points, qubits), with the sweep running to the right."""
    x, order = label_sweep(axes.xaxis, axis)
    rows = np.arange(len(numbers) + 1) - 0.5
    mesh = axes.pcolormesh(cell_edges(axes.xaxis, x), rows, values[order].T, **_MESH, **style)
    name_qubits(axes.yaxis, numbers)
    axes.set_ylim(len(numbers) - 0.5, -0.5)
    return mesh


def map_by_sweeps(axes: Axes, sweeps: Sequence[Axis], values: FloatArray, **style: Any) -> QuadMesh:
    (y, rows), (x, columns) = map(label_sweep, (axes.yaxis, axes.xaxis), sweeps)
    x, y = cell_edges(axes.xaxis, x), cell_edges(axes.yaxis, y)
    return axes.pcolormesh(x, y, values[rows][:, columns], **_MESH, **style)
