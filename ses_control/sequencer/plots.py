"""Plots of what is played: waveforms in hertz and in volts."""

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ses_control.core.arrays import FloatArray
from ses_control.drawing.page import new_figure

if TYPE_CHECKING:
    from ses_control.sequencer import Schedule, Sequenced

MOST_CURVES = 10  # as many as there are colours to tell apart; more lines become rows of a map
MOST_COLUMNS = 2000
MARGIN = 4  # samples around the program


def plot_schedule(schedule: "Schedule") -> Figure:
    figure = new_figure(9, 5.5)
    top, bottom = figure.subplots(2, sharex=True)
    _draw_schedule(top, bottom, schedule)
    return figure


def plot_sequenced(sequenced: "Sequenced") -> Figure:
    """The schedule beside the volts that play it, both from the start of the program."""
    schedule, playback = sequenced.schedule, sequenced.playback
    figure = new_figure(11, 6)
    (detuning, qubits), (coupling, couplers) = figure.subplots(2, 2, sharex=True)
    _draw_schedule(detuning, coupling, schedule)
    first = sequenced.played.begin
    volts = playback.flux_volts(sequenced.played.end)[:, first:]
    swing, size = 1e3 * (volts - playback.idle[:, None]), schedule.qubits
    names, start = schedule.graph.flux_lines, first - sequenced.offset
    _draw(qubits, swing[:size], names[:size], start, schedule.sample_rate, "mV from idle")
    _draw(couplers, swing[size:], names[size:], start, schedule.sample_rate, "mV from idle")
    couplers.set_xlabel("time (ns)")
    detuning.set_title("Schedule", fontsize=11)
    qubits.set_title("At the AWGs", fontsize=11)
    return figure


def _draw_schedule(top: Axes, bottom: Axes, schedule: "Schedule") -> None:
    size, rate = schedule.qubits, schedule.sample_rate
    names = schedule.graph.flux_lines
    megahertz = np.pad(schedule.hertz, ((0, 0), (MARGIN, MARGIN))) / 1e6
    _draw(top, megahertz[:size], names[:size], -MARGIN, rate, "detuning (MHz)")
    _draw(bottom, megahertz[size:], names[size:], -MARGIN, rate, "coupling (MHz)")
    bottom.set_xlabel("time (ns)")


def _draw(
    axes: Axes, values: FloatArray, names: tuple[str, ...], start: int, rate: float, label: str
) -> None:
    if not names:
        axes.text(0.5, 0.5, "Every coupler is fixed", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
        return
    edges = (start + np.arange(values.shape[1] + 1)) * 1e9 / rate
    if len(names) <= MOST_CURVES:
        for name, row in zip(names, values, strict=True):
            axes.step(edges, np.r_[row, row[-1]], where="post", label=name, linewidth=1.2)
        axes.set_ylabel(label)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, frameon=False)
        return
    reach = np.abs(values).max() or 1.0
    image = axes.imshow(
        values[:, :: math.ceil(values.shape[1] / MOST_COLUMNS)],
        cmap="RdBu_r",
        vmin=-reach,
        vmax=reach,
        aspect="auto",
        interpolation="nearest",
        extent=(edges[0], edges[-1], len(names) - 0.5, -0.5),
    )
    ticks = range(0, len(names), math.ceil(len(names) / 16))
    axes.set_yticks(ticks, [names[tick] for tick in ticks], fontsize=8)
    axes.figure.colorbar(image, ax=axes, label=label, pad=0.02)
