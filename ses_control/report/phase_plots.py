"""Plots of amplitudes, unitaries, spectra and tuning."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from ses_control.report import plot_parts as parts
from ses_control.report.infidelities import coherent, of_rounds
from ses_control.report.phase_tables import NOISE, levels_of
from ses_control.report.plot_parts import HEIGHT, IDEAL, MEASURED, MOST_CURVES, OTHER
from ses_control.storage.run_data import RunData

PARTS = {"re": "real part", "im": "imaginary part"}
SIGNED = {"cmap": "RdBu_r", "vmin": -1, "vmax": 1}
Z_95 = 1.96


def draw_amplitudes(figure: FigureBase, result: RunData) -> float:
    if len(result.axes) == 2:
        return _infidelities(figure, result)
    size = result.record.qubits
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (part, title) in zip(panels, PARTS.items(), strict=True):
        names = (f"amplitudes_{part}", f"amplitudes_{part}_stderr", f"ideal_amplitudes_{part}")
        found, stderr, ideal = (result.figures[name] for name in names)
        if not result.axes:
            axes.bar(range(size), ideal, color=IDEAL, label="ideal")
            axes.errorbar(range(size), found, Z_95 * stderr, fmt=".", c=MEASURED, label="measured")
            axes.axhline(0, color="grey", linewidth=0.5)
            parts.name_qubits(axes.xaxis, result.qubits)
        elif size <= MOST_CURVES and not parts.is_counted(result.axes[0]):
            x, order = parts.label_sweep(axes.xaxis, result.axes[0])
            for k, name in enumerate(result.record.qubit_names):
                axes.plot(x, ideal[order, k], color=f"C{k}", linewidth=1, alpha=0.6)
                reach = Z_95 * stderr[order, k]
                axes.errorbar(x, found[order, k], reach, fmt=".", color=f"C{k}", label=name)
        else:
            parts.map_by_qubit(axes, result.axes[0], found, result.qubits, **SIGNED)
        axes.set_title(title, fontsize=10)
        axes.label_outer()
    if panels[0].get_ylabel():
        figure.colorbar(axes.collections[0], ax=panels, label="amplitude")
    else:
        panels[0].set_ylabel("amplitude, with 95% interval")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return HEIGHT


def draw_unitary(figure: FigureBase, result: RunData) -> float:
    if result.axes:
        return _infidelities(figure, result)
    found, ideal = result.unitary, result.complex_figure("ideal_unitary")
    assert found is not None
    assert ideal is not None
    *panels, last = figure.subplots(1, 3, sharey=True)
    for axes, title, values in zip(panels, PARTS.values(), (found.real, found.imag), strict=True):
        image = axes.imshow(values, **SIGNED)
        axes.set_title(title, fontsize=10)
    figure.colorbar(image, ax=panels, shrink=0.8)
    figure.colorbar(last.imshow(np.abs(found - ideal), vmin=0), shrink=0.8)
    last.set_title("distance from the ideal", fontsize=10)
    for axes in (*panels, last):
        parts.name_qubits(axes.xaxis, result.qubits, "from qubit")
    parts.name_qubits(panels[0].yaxis, result.qubits, "to qubit")
    return 3.2


def draw_spectrum(figure: FigureBase, result: RunData) -> float:
    """Against the last sweep; of two, every point of the first is drawn over the others."""
    unit, found, stderr, ideal = levels_of(result)
    axes, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    if result.axes:
        x, order = parts.label_sweep(below.xaxis, result.axes[-1])
        x = np.broadcast_to(x[np.argsort(order), None], found.shape)
    else:
        x = np.arange(1.0, len(found) + 1)
        below.set_xlabel("level")
        below.xaxis.set_major_locator(MaxNLocator(parts.MOST_TICKS, integer=True))
    size = 4 if found.size > 50 else 7
    axes.plot(x.ravel(), ideal.ravel(), "_", color="grey", ms=2.5 * size, label="ideal")
    miss = np.angle(np.exp(1j * (found - ideal))) if unit == "rad" else found - ideal
    resolved = np.asarray(result.resolved)
    for label, colour, chosen in (
        ("measured", MEASURED, resolved),
        ("not told apart", OTHER, ~resolved),
    ):
        if (chosen := chosen & ~np.isnan(found)).any():
            axes.plot(x[chosen], found[chosen], ".", color=colour, ms=size, label=label)
            reach = Z_95 * stderr[chosen]
            below.errorbar(x[chosen], miss[chosen], reach, fmt=".", c=colour, ms=size, lw=0.7)
    axes.set_ylabel(f"{'eigenphase' if unit == 'rad' else 'eigenvalue'} ({unit})")
    below.axhline(0, color="grey", linewidth=0.5)
    below.set_ylabel("less the ideal,\n95% interval")
    parts.legend_above(axes)
    return 5.5 if result.axes else HEIGHT


def draw_tuning(figure: FigureBase, result: RunData) -> float:
    axes, spent = figure.add_subplot(), np.cumsum([each["shots"] for each in result.tuning])
    value, stderr, noise = np.array([each[1:] for each in of_rounds(result)]).T
    kept = np.array([each["kept"] for each in result.tuning])
    # A logarithmic axis cannot show 0, which is what a round within its noise may give.
    value = np.maximum(value, stderr / 3)
    axes.errorbar(spent[kept], value[kept], stderr[kept], fmt="o-", color=MEASURED, label="kept")
    if not kept.all():
        axes.errorbar(spent[~kept], value[~kept], stderr[~kept], fmt="x", c=OTHER, label="undone")
    if not np.isnan(noise).all():
        axes.plot(spent, noise, "_:", color="grey", label=NOISE)
    axes.set(xlabel="shots spent", ylabel="process infidelity", yscale="log", xlim=(0, None))
    parts.legend_above(axes)
    return 3.0


def _infidelities(figure: FigureBase, result: RunData) -> float:
    name, value, stderr, noise = coherent(result)
    axes: Axes = figure.add_subplot()
    if len(result.axes) == 2:
        figure.colorbar(parts.map_by_sweeps(axes, result.axes, value, vmin=0), label=name)
        axes.set_title(f"{NOISE}: {np.nanmean(noise):.1e} on average", fontsize=10)
    else:
        x, order = parts.label_sweep(axes.xaxis, result.axes[0])
        axes.errorbar(x, value[order], stderr[order], fmt=".", color=MEASURED, label="measured")
        axes.plot(x, noise[order], "_:", color="grey", label=NOISE)
        axes.set(ylabel=f"{name} ± standard error", ylim=(0, None))
        parts.legend_above(axes)
    return HEIGHT
