"""What the plots of results share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as PlotAxis
from matplotlib.collections import QuadMesh
from matplotlib.ticker import MaxNLocator

from ses_control.core.arrays import FloatArray
from ses_control.experiment import Axis
from ses_control.experiment.labels import readable

MEASURED, IDEAL, OTHER = "#1f6fb2", "#c9ced6", "#d08700"
MOST_CURVES = 6
MOST_TICKS = 17


def legend_above(axes: Axes) -> None:
    axes.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=3)


def name_qubits(direction: PlotAxis, numbers: Sequence[int], label: str = "qubit") -> None:
    """Entry k is drawn at k, and labelled with the chip's own number of its qubit."""
    places = range(0, len(numbers), math.ceil(len(numbers) / MOST_TICKS))
    direction.set_ticks(places, [str(numbers[place]) for place in places])
    direction.set_label_text(label)


def label_sweep(direction: PlotAxis, axis: Axis) -> tuple[FloatArray, Any]:
    """The axis's values in rising order and a readable unit, and that order."""
    heading, values = readable(axis)
    direction.set_label_text(heading)
    if is_counted(axis):
        direction.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))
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
    mesh = axes.pcolormesh(x, range(len(numbers)), values[order].T, shading="nearest", **style)
    name_qubits(axes.yaxis, numbers)
    axes.set_ylim(len(numbers) - 0.5, -0.5)
    return mesh


def map_by_sweeps(axes: Axes, sweeps: Sequence[Axis], values: FloatArray, **style: Any) -> QuadMesh:
    (y, rows), (x, columns) = map(label_sweep, (axes.yaxis, axes.xaxis), sweeps)
    return axes.pcolormesh(x, y, values[rows][:, columns], shading="nearest", **style)
