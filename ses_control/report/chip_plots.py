"""Occupations drawn where the qubits sit on the chip."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure

from ses_control.core.arrays import FloatArray
from ses_control.drawing.page import new_figure
from ses_control.experiment.labels import point_label
from ses_control.report.plot_parts import IDEAL
from ses_control.storage.run_data import RunData

MOST_SNAPSHOTS = 8
MOST_NAMED = 36


def has_layout(result: RunData) -> bool:
    """Whether the graph shows more than a row of qubits does."""
    graph = result.setup.device.graph
    return not graph.is_complete and bool(np.ptp(graph.positions, axis=0).all())


def cells_on_grid(result: RunData) -> list[tuple[int, int]] | None:
    """The row and column of each used qubit, if the chip is a grid."""
    places = result.setup.device.graph.positions[list(result.record.used)] * [1, -1]
    if not has_layout(result) or (places != places.round()).any():
        return None
    return [(row, column) for column, row in (places - places.min(axis=0)).astype(int).tolist()]


def draw_on_chip(axes: Axes, result: RunData, values: FloatArray, top: float) -> EllipseCollection:
    """Qubits that are not used stay small and grey."""
    graph, used = result.setup.device.graph, list(result.record.used)
    places = graph.positions
    axes.add_collection(LineCollection(list(places[np.array(graph.pairs)]), colors=IDEAL, zorder=0))
    axes.plot(*np.delete(places, used, axis=0).T, "o", color=IDEAL)
    discs = EllipseCollection(
        0.66, 0.66, 0, units="xy", offsets=places[used], offset_transform=axes.transData
    )
    discs.set(array=values, clim=(0, top))
    axes.add_collection(discs)
    if graph.size <= MOST_NAMED:
        for (x, y), number, value in zip(places[used], result.qubits, values, strict=True):
            colour = "black" if value > 0.6 * top else "white"
            axes.text(x, y, str(number), ha="center", va="center", color=colour, size=8)
    (left, bottom), (right, upper) = places.min(axis=0) - 0.5, places.max(axis=0) + 0.5
    axes.set(xlim=(left, right), ylim=(bottom, upper), aspect="equal")
    axes.set_axis_off()
    return discs


def plot_snapshots(result: RunData) -> Figure:
    """Of a sweep, at evenly spaced points. A disorder axis is averaged over."""
    sweeps = [axis for axis in result.axes if not axis.is_random]
    values = result.means["occupation"].value if result.means else result.occupations
    values = values.reshape(-1, result.record.qubits)
    shown = np.linspace(0, len(values) - 1, min(len(values), MOST_SNAPSHOTS)).round().astype(int)
    columns = min(len(shown), 4)
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(9, 0.4 + 2.2 * rows)
    top = float(np.nanmax(values[shown], initial=1 / result.record.qubits))
    for place, point in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, place)
        discs = draw_on_chip(axes, result, values[point], top)
        title = point_label(sweeps, point) if sweeps else "mean over disorder"
        axes.set_title(title.replace(", ", "\n"), fontsize=9)
    figure.colorbar(discs, ax=figure.axes, label="occupation", shrink=0.8)
    return figure
