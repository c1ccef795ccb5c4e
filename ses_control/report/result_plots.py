"""Plots of what was measured."""

import math
from itertools import islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ses_control.drawing.page import new_figure
from ses_control.experiment.labels import readable
from ses_control.storage.run_data import RunData
from ses_control.values import graph

MOST_BITSTRINGS = 40
MOST_CURVES = 6
MOST_MAPS = 16
LONGEST_BITSTRING = 10  # longer ones are named by the qubits that read 1
MEASURED, IDEAL, OTHER = "#1f6fb2", "#c9ced6", "#d08700"


def plot_result(result: RunData) -> Figure:
    return (_bars, _one_sweep, _two_sweeps)[len(result.axes)](result)


def plot_histogram(result: RunData) -> Figure:
    shown = dict(islice(result.histogram.items(), MOST_BITSTRINGS))
    figure = new_figure(9, 3.8)
    axes = figure.add_subplot()
    for label, colour, single in (("one 1", MEASURED, True), ("no 1, or several", OTHER, False)):
        places = [i for i, bits in enumerate(shown) if (bits.count("1") == 1) == single]
        if places:
            axes.bar(places, np.take(list(shown.values()), places), color=colour, label=label)
    names = [bits if len(bits) <= LONGEST_BITSTRING else _ones(bits) for bits in shown]
    axes.set_xticks(range(len(shown)), names, rotation=90, family="monospace", fontsize=8)
    axes.set(ylabel="shots", yscale="log", ylim=(0.5, None))
    axes.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    if len(shown) < len(result.histogram):
        title = f"The commonest {len(shown)} of {len(result.histogram):,} bitstrings"
        axes.set_title(title, fontsize=10, loc="left")
    return figure


def plot_expectation(result: RunData) -> Figure:
    """Over a sweep."""
    assert result.expectation is not None
    assert result.record.eigenvalues is not None
    value, stderr = result.expectation
    figure = new_figure(9, 3.8)
    axes = figure.add_subplot()
    heading, x = readable(result.axes[-1])
    order = np.argsort(x)
    if len(result.axes) == 1:
        ideal = result.ideal @ result.record.eigenvalues
        axes.plot(x[order], ideal[order], color="grey", label="ideal")
        axes.errorbar(x, value, stderr, fmt=".", color=MEASURED, label="measured ± standard error")
        axes.set_ylabel("expectation")
        axes.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    else:
        side, y = readable(result.axes[0])
        rows = np.argsort(y)
        mesh = axes.pcolormesh(x[order], y[rows], value[rows][:, order], shading="nearest")
        figure.colorbar(mesh, label="expectation")
        axes.set_ylabel(side)
    axes.set_xlabel(heading)
    return figure


def _bars(result: RunData) -> Figure:
    figure = new_figure(9, 3.6)
    axes = figure.add_subplot()
    qubits = np.arange(1, result.record.qubits + 1)
    axes.bar(qubits, result.ideal, color=IDEAL, label="ideal")
    reach = np.abs(result.intervals.T - result.occupations)
    label, cap = "measured, with 95% interval", 4 if len(qubits) <= 32 else 0
    axes.errorbar(qubits, result.occupations, reach, fmt=".", c=MEASURED, capsize=cap, label=label)
    axes.xaxis.set_major_locator(MaxNLocator(17, integer=True))
    axes.set(xlabel="qubit", ylabel="occupation", xlim=(0.4, len(qubits) + 0.6), ylim=(0, None))
    axes.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    return figure


def _one_sweep(result: RunData) -> Figure:
    heading, x = readable(result.axes[0])
    order, size = np.argsort(x), result.record.qubits
    x, found, ideal = x[order], result.occupations[order], result.ideal[order]
    figure = new_figure(9, 4)
    if size <= MOST_CURVES:
        axes = figure.add_subplot()
        reach = np.abs(result.intervals[order] - found[..., None])
        for qubit in range(size):
            colour, name = f"C{qubit}", graph.qubit_name(qubit)
            axes.plot(x, ideal[:, qubit], color=colour, linewidth=1, alpha=0.6)
            axes.errorbar(x, found[:, qubit], reach[:, qubit].T, fmt=".", color=colour, label=name)
        axes.set(xlabel=heading, ylabel="occupation")
        axes.set_title("Points: measured, with 95% intervals. Lines: ideal.", fontsize=10)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        return figure
    top = float(np.nanmax(np.r_[found, ideal], initial=1 / size))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, title, values in zip(panels, ("measured", "ideal"), (found, ideal), strict=True):
        mesh = axes.pcolormesh(x, range(1, size + 1), values.T, shading="nearest", vmin=0, vmax=top)
        axes.set(xlabel=heading, title=title)
    panels[0].set(ylabel="qubit", ylim=(size + 0.5, 0.5))
    panels[0].yaxis.set_major_locator(MaxNLocator(17, integer=True))
    figure.colorbar(mesh, ax=panels, label="occupation")
    return figure


def _two_sweeps(result: RunData) -> Figure:
    """A map for each qubit; of many qubits, for those that the excitation visits most."""
    (side, y), (heading, x) = map(readable, result.axes)
    rows, order, size = np.argsort(y), np.argsort(x), result.record.qubits
    found = result.occupations[rows][:, order]
    shown = np.sort(np.argsort(-np.nansum(found, axis=(0, 1)), kind="stable")[:MOST_MAPS])
    columns = min(len(shown), 2 if len(shown) == 4 else 3 if len(shown) <= 9 else 4)
    lines = math.ceil(len(shown) / columns)
    figure = new_figure(9, 0.8 + lines * (3 if columns == 2 else 2))
    top = float(np.nanmax(found, initial=1 / size))
    for place, qubit in enumerate(shown):
        axes: Axes = figure.add_subplot(lines, columns, place + 1)
        values = found[..., qubit]
        mesh = axes.pcolormesh(x[order], y[rows], values, shading="nearest", vmin=0, vmax=top)
        axes.set_title(graph.qubit_name(qubit), fontsize=10)
        axes.tick_params(labelleft=place % columns == 0, labelbottom=place + columns >= len(shown))
    figure.colorbar(mesh, ax=figure.axes, label="occupation", shrink=1 / math.sqrt(lines))
    figure.supxlabel(heading, fontsize=10)
    figure.supylabel(side, fontsize=10)
    if len(shown) < size:
        figure.suptitle(f"The {len(shown)} most occupied of {size} qubits", fontsize=10)
    return figure


def _ones(bitstring: str) -> str:
    names = [graph.qubit_name(qubit) for qubit, bit in enumerate(bitstring) if bit == "1"]
    return " ".join(names[:3]) + " …" * (len(names) > 3) or "none"
