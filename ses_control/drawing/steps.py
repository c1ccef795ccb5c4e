"""The K matrices of a program, side by side."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ses_control.core.arrays import FloatArray
from ses_control.drawing.page import new_figure

MOST_STEPS = 12


def plot_steps(matrices: Sequence[FloatArray], angles: Sequence[float], g_max: float) -> Figure:
    """The K of each step; of many steps, evenly spaced ones."""
    count = len(matrices)
    shown = np.linspace(0, count - 1, min(count, MOST_STEPS)).round().astype(int)
    columns = min(max(len(shown), 1), 3 if len(shown) <= 6 else 4)
    rows = max(1, math.ceil(len(shown) / columns))
    side = min(3.6, 9 / columns)
    figure = new_figure(side * columns + 1, side * rows + 0.6)
    if not count:
        figure.text(0.5, 0.5, "No steps", ha="center")
        return figure
    for place, number in enumerate(shown, 1):
        K, theta, axes = matrices[number], angles[number], figure.add_subplot(rows, columns, place)
        size = len(K)
        extent = (0.5, size + 0.5, size + 0.5, 0.5)
        image = axes.imshow(K, cmap="RdBu_r", vmin=-1, vmax=1, extent=extent)
        time = 1e9 * theta / (2 * math.pi * g_max)
        axes.set_title(f"step {number + 1}: θ = {theta:.3g}, {time:.3g} ns", fontsize=10)
        for direction in (axes.xaxis, axes.yaxis):
            direction.set_major_locator(MaxNLocator(6, integer=True))
        if size <= 6 and columns <= 3:
            for (row, column), value in np.ndenumerate(K):
                colour = "white" if abs(value) > 0.6 else "black"
                text = f"{value:z.2f}"
                axes.text(column + 1, row + 1, text, ha="center", va="center", color=colour, size=8)
    figure.colorbar(image, ax=figure.axes, label="K", shrink=0.8 if rows == 1 else 0.5)
    if len(shown) < count:
        figure.suptitle(f"{len(shown)} of {count} steps", fontsize=10)
    return figure
