"""Plots of occupations: alone, over one sweep or two, and averaged over disorder."""

import math

import numpy as np
from matplotlib.figure import FigureBase

from ses_control.report import plot_parts as parts
from ses_control.report.chip_plots import cells_on_grid, draw_on_chip, has_layout
from ses_control.report.plot_parts import HEIGHT, IDEAL, MEASURED, MOST_CURVES
from ses_control.storage.run_data import RunData

MOST_MAPS = 16
MOST_MAPS_ON_GRID = 36


def draw_occupations(figure: FigureBase, result: RunData) -> float:
    if result.means:
        return _over_disorder(figure, result)
    return (_bars, _one_sweep, _two_sweeps)[len(result.axes)](figure, result)


def _bars(figure: FigureBase, result: RunData) -> float:
    entries = np.arange(result.record.qubits)
    eigenvalues = result.record.eigenvalues
    if has_layout(result) and eigenvalues is None:
        axes, chip = figure.subplots(1, 2, width_ratios=(2, 1))
        top = float(np.nanmax(result.occupations, initial=1 / len(entries)))
        figure.colorbar(draw_on_chip(chip, result, result.occupations, top), shrink=0.7)
    else:
        axes = figure.add_subplot()
    axes.bar(entries, result.ideal, color=IDEAL, label="ideal")
    reach = np.abs(result.intervals.T - result.occupations)
    label, cap = "measured, with 95% interval", 4 if len(entries) <= 32 else 0
    axes.errorbar(entries, result.occupations, reach, fmt=".", c=MEASURED, capsize=cap, label=label)
    parts.name_qubits(axes.xaxis, result.qubits)
    if eigenvalues is not None and len(entries) <= parts.MOST_TICKS:
        labels = [f"{q}\n{value:z.3g}" for q, value in zip(result.qubits, eigenvalues, strict=True)]
        axes.set_xticks(entries, labels)
        axes.set_xlabel("qubit, and the observable's eigenvalue")
    axes.set(ylabel="occupation", xlim=(-0.6, len(entries) - 0.4), ylim=(0, None))
    parts.legend_above(axes)
    return HEIGHT


def _one_sweep(figure: FigureBase, result: RunData) -> float:
    (sweep,) = result.axes
    found, ideal = result.occupations, result.ideal
    if result.record.qubits <= MOST_CURVES and not parts.is_counted(sweep):
        axes = figure.add_subplot()
        x, order = parts.label_sweep(axes.xaxis, sweep)
        reach = np.abs(result.intervals - found[..., None])[order]
        for k, name in enumerate(result.record.qubit_names):
            axes.plot(x, ideal[order, k], color=f"C{k}", linewidth=1, alpha=0.6)
            axes.errorbar(x, found[order, k], reach[:, k].T, fmt=".", color=f"C{k}", label=name)
        axes.set_ylabel("occupation")
        axes.set_title("Points: measured, with 95% intervals. Lines: ideal.", fontsize=10)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        return HEIGHT
    top = float(np.nanmax(np.r_[found, ideal], initial=1 / result.record.qubits))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, title, values in zip(panels, ("measured", "ideal"), (found, ideal), strict=True):
        mesh = parts.map_by_qubit(axes, sweep, values, result.qubits, vmin=0, vmax=top)
        axes.set_title(title)
        axes.label_outer()
    figure.colorbar(mesh, ax=panels, label="occupation")
    return HEIGHT


def _two_sweeps(figure: FigureBase, result: RunData) -> float:
    """A map for each qubit, in its place on a grid; of many, those that are occupied most."""
    found, size = result.occupations, result.record.qubits
    shown, cells = np.arange(size), cells_on_grid(result) if size <= MOST_MAPS_ON_GRID else None
    if cells is None:
        shown = np.sort(np.argsort(-np.nansum(found, axis=(0, 1)), kind="stable")[:MOST_MAPS])
        across = min(len(shown), 2 if len(shown) == 4 else 3 if len(shown) <= 9 else 4)
        cells = [divmod(place, across) for place in range(len(shown))]
    lines, columns = (np.max(cells, axis=0) + 1).tolist()
    top = float(np.nanmax(found, initial=1 / size))
    panels = [figure.add_subplot(lines, columns, row * columns + at + 1) for row, at in cells]
    for entry, axes, (line, column) in zip(shown, panels, cells, strict=True):
        mesh = parts.map_by_sweeps(axes, result.axes, found[..., entry], vmin=0, vmax=top)
        figure.supxlabel(axes.get_xlabel(), fontsize=10)
        figure.supylabel(axes.get_ylabel(), fontsize=10)
        axes.set(xlabel="", ylabel="")
        axes.set_title(result.record.qubit_names[entry], fontsize=10)
        is_leftmost, is_lowest = (line, column - 1) not in cells, (line + 1, column) not in cells
        axes.tick_params(labelleft=is_leftmost, labelbottom=is_lowest)
    figure.colorbar(mesh, ax=panels, label="occupation", shrink=1 / math.sqrt(lines))
    if len(shown) < size:
        figure.suptitle(f"The {len(shown)} most occupied of {size} qubits", fontsize=10)
    return 0.8 + int(lines) * (3 if columns == 2 else 2)


def _over_disorder(figure: FigureBase, result: RunData) -> float:
    """The mean along the other sweep, or else every draw; and the profile on a log scale."""
    (mean, stderr), ideal = result.means["occupation"], result.means["ideal"].value
    entries = np.arange(result.record.qubits)
    left, profile = figure.subplots(1, 2)
    sweep = next((axis for axis in result.axes if not axis.is_random), result.axes[0])
    values, label = (
        (result.occupations, "occupation") if sweep.is_random else (mean, "mean occupation")
    )
    figure.colorbar(parts.map_by_qubit(left, sweep, values, result.qubits, vmin=0), label=label)
    if not sweep.is_random:
        last = int(np.argmax(np.where(np.isnan(mean[:, 0]), -np.inf, sweep.values)))
        mean, stderr, ideal = mean[last], stderr[last], ideal[last]
        profile.text(0.03, 0.93, sweep.label(last), transform=profile.transAxes, size=9)
    profile.plot(entries, ideal, color="grey", linewidth=1, label="ideal")
    profile.errorbar(entries, mean, stderr, fmt="o", ms=4, color=MEASURED, label="mean ± stderr")
    least = max(np.nanmin(ideal, initial=1) / 3, 0.1 / result.experiment.shots)
    profile.set(ylabel="mean occupation", yscale="log", ylim=(min(least, 0.1), 1.2))
    parts.name_qubits(profile.xaxis, result.qubits)
    parts.legend_above(profile)
    return HEIGHT
