"""The chip as a whole: its graph, coloured by what error remains, and its crosstalk."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ses_control.calibration.report.figures import TROUBLE
from ses_control.device import Device
from ses_control.drawing.page import new_figure

MOST_LABELS = 24


def graph_figure(device: Device, errors: Mapping[str, float], troubled: Collection[str]) -> Figure:
    graph, places = device.graph, device.graph.positions
    width, height = np.ptp(places, axis=0) + 1
    inches = min(1.1, 8 / width, 7 / height)  # between neighbours
    figure = new_figure(inches * width + 1.6, max(2.2, inches * height))
    axes = figure.add_subplot(aspect="equal")
    axes.set_axis_off()
    axes.set_xlim(places[:, 0].min() - 0.5, places[:, 0].max() + 0.5)
    axes.set_ylim(places[:, 1].min() - 0.5, places[:, 1].max() + 0.5)
    scale = axes.scatter([], [], c=[], norm=Normalize(0, max(errors.values(), default=1e3) / 1e3))
    if errors:
        figure.colorbar(scale, label="remaining error (kHz)")

    def colour(name: str) -> Any:
        if name in troubled:
            return TROUBLE
        return scale.to_rgba(np.array(errors[name] / 1e3)) if name in errors else "0.7"

    styles: list[Any] = [":" if name in troubled else "-" for name in graph.coupler_names]
    edges = [places[list(pair)] for pair in graph.pairs]
    axes.add_collection(
        LineCollection(
            edges, colors=[*map(colour, graph.coupler_names)], linestyles=styles or "-", lw=3
        )
    )
    rims = [*map(colour, graph.qubit_names)]
    across, up = places.T
    axes.scatter(across, up, s=(32 * inches) ** 2, c="white", ec=rims, lw=3.5 * inches, zorder=2)
    for name, (x, y) in zip(graph.qubit_names, places, strict=True):
        axes.text(x, y, name, ha="center", va="center", fontsize=max(4, 10 * inches))
    return figure


def crosstalk_figure(device: Device) -> Figure:
    lines = len(device.lines)
    percent = 100 * (device.model.mix_pulses(np.eye(lines)) - np.eye(lines))
    figure, reach = new_figure(6.5, 5.4), max(np.abs(percent).max(), 1e-3)
    axes = figure.add_subplot(xlabel="volts on", ylabel="felt by")
    figure.colorbar(
        axes.imshow(percent, cmap="RdBu_r", vmin=-reach, vmax=reach),
        label="crosstalk of pulses (%)",
    )
    shown = range(0, lines, math.ceil(lines / MOST_LABELS))
    names = [device.graph.flux_lines[line] for line in shown]
    axes.set_xticks(shown, names, rotation=90, fontsize="small")
    axes.set_yticks(shown, names, fontsize="small")
    return figure
