"""Plots of what was measured."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
from matplotlib.figure import Figure, FigureBase

from ses_control.drawing.page import new_figure
from ses_control.report import phase_plots
from ses_control.report import plot_parts as parts
from ses_control.report.occupation_plots import draw_occupations
from ses_control.report.plot_parts import HEIGHT, MEASURED, OTHER
from ses_control.report.summary import has_figures
from ses_control.storage.run_data import RunData

MOST_BITSTRINGS = 40
LONGEST_BITSTRING = 10  # longer ones are named by the qubits that read 1
_BY_MEASURE = {
    "occupations": draw_occupations,
    "amplitudes": phase_plots.draw_amplitudes,
    "unitary": phase_plots.draw_unitary,
    "spectrum": phase_plots.draw_spectrum,
}


def plot_result(result: RunData) -> Figure:
    return parts.plotted(result, _BY_MEASURE[result.experiment.measure])


def plot_main(result: RunData) -> Figure | None:
    """What the run was made for, below its tuning. None until there is something to draw."""
    drawings: list[parts.Drawing] = [phase_plots.draw_tuning] * bool(result.tuning)
    if has_figures(result):
        drawings += [draw_expectation] * bool(result.axes and result.expectation)
        drawings.append(_BY_MEASURE[result.experiment.measure])
    return parts.plotted(result, *drawings) if drawings else None


def plot_histogram(result: RunData) -> Figure:
    shown = dict(islice(result.histogram.items(), MOST_BITSTRINGS))
    figure = new_figure(9, 3.8)
    axes = figure.add_subplot()
    for label, colour, single in (("one 1", MEASURED, True), ("no 1, or several", OTHER, False)):
        places = [i for i, bits in enumerate(shown) if (bits.count("1") == 1) == single]
        if places:
            axes.bar(places, np.take(list(shown.values()), places), color=colour, label=label)
    qubits = result.record.qubit_names
    names = [bits if len(bits) <= LONGEST_BITSTRING else _ones(bits, qubits) for bits in shown]
    axes.set_xticks(range(len(shown)), names, rotation=90, family="monospace", fontsize=8)
    axes.set(ylabel="shots", yscale="log", ylim=(0.5, None))
    parts.legend_above(axes)
    if len(shown) < len(result.histogram):
        title = f"The commonest {len(shown)} of {len(result.histogram):,} bitstrings"
        axes.set_title(title, fontsize=10, loc="left")
    return figure


def draw_expectation(figure: FigureBase, result: RunData) -> float:
    """Over a sweep."""
    assert result.expectation is not None
    assert result.record.eigenvalues is not None
    value, stderr = result.expectation
    axes = figure.add_subplot()
    if len(result.axes) == 2:
        figure.colorbar(parts.map_by_sweeps(axes, result.axes, value), label="expectation")
        return HEIGHT
    x, order = parts.label_sweep(axes.xaxis, result.axes[0])
    axes.plot(x, result.ideal[order] @ result.record.eigenvalues, color="grey", label="ideal")
    label = "measured ± standard error"
    axes.errorbar(x, value[order], stderr[order], fmt=".", color=MEASURED, label=label)
    axes.set_ylabel("expectation")
    parts.legend_above(axes)
    return HEIGHT


def _ones(bitstring: str, qubits: Sequence[str]) -> str:
    names = [name for name, bit in zip(qubits, bitstring, strict=True) if bit == "1"]
    return " ".join(names[:3]) + " …" * (len(names) > 3) or "none"
