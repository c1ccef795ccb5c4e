"""A calibrated chip at a glance: its qubits where they sit, and what each bias does."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure

from ses_control.calibration.report.figures import TROUBLE
from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError
from ses_control.device import Device
from ses_control.device.versions import CalibrationStore
from ses_control.drawing.page import new_figure
from ses_control.drawing.saving import dated, origin, save_figure
from ses_control.setup import load_setup

MOST_WRITTEN = 25  # qubits, whose values then fit their discs
MOST_CURVES = 40
MOST_NAMED = 12


def write_device_figure(setup_path: Path, path: Path) -> None:
    setup = load_setup(setup_path)
    if (version := CalibrationStore(setup_path).version(setup.calibration)) is None:
        raise InputError(f"{setup_path} has no calibration yet. `ses calibrate` makes one.")
    checked = "passed its check" if setup.device.calibrated else "has not passed a check"
    title = f"Calibration version {version.number} of {setup_path.name}"
    facts = dated(version.time), origin(version.simulated), checked
    save_figure(device_figure(setup.device), path, title, *facts)


def device_figure(device: Device) -> Figure:
    width, height = np.ptp(device.graph.positions, axis=0) + 1
    tall = float(np.clip(2.6 * height / width, 0.6, 3.2)) + 0.5
    figure = new_figure(9, tall + 3.2)
    grid = figure.add_gridspec(2, height_ratios=(tall, 3.2))
    maps, curves = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    misread = (device.column("p1_given_0") + device.column("p0_given_1")) / 2
    shown = {
        "T1 (µs)": 1e6 * device.column("t1"),
        "T2 (µs)": 1e6 * device.column("t2"),
        "readout error (%)": 100 * misread,
    }
    for axes, (title, values) in zip(maps.subplots(1, 3), shown.items(), strict=True):
        _draw_qubits(axes, device, values)
        axes.set_title(title, fontsize=10)
    alive = np.flatnonzero(device.usable)
    kinds = {"qubit frequency (GHz)": alive < device.size, "coupling (MHz)": alive >= device.size}
    for axes, (label, chosen) in zip(curves.subplots(1, 2), kinds.items(), strict=True):
        _draw_curves(axes, device, alive[chosen].tolist())
        axes.set(xlabel="bias (V); the dots are parking", ylabel=label)
        axes.set_visible(chosen.any())
    return figure


def _draw_qubits(axes: Axes, device: Device, values: FloatArray) -> None:
    """A value that is not known is left grey."""
    graph, places = device.graph, device.graph.positions
    alive = device.usable[: device.size]
    known = np.ma.masked_invalid(np.where(alive, values, np.nan))
    axes.add_collection(LineCollection(list(places[np.array(graph.pairs)]), colors="0.8", zorder=0))
    discs = EllipseCollection(
        0.8, 0.8, 0, units="xy", offsets=places, offset_transform=axes.transData, cmap="Blues"
    )
    top = float(known.filled(0).max()) or 1.0
    discs.set(array=known, clim=(0, 1.8 * top), edgecolor=np.where(alive, "0.6", TROUBLE))
    discs.set_cmap(discs.cmap.with_extremes(bad="0.93"))
    axes.add_collection(discs)
    if device.size > MOST_WRITTEN:
        axes.figure.colorbar(discs, ax=axes, shrink=0.8).ax.set_ylim(0, top)
    else:
        size = min(9.0, 42 / (np.ptp(places, axis=0).max() + 1))
        for name, (x, y), value, lives in zip(
            graph.qubit_names, places, values, alive, strict=True
        ):
            text = "dead" if not lives else f"{value:.3g}" if np.isfinite(value) else "–"
            axes.text(x, y, f"{name}\n{text}", ha="center", va="center", size=size)
    (left, bottom), (right, upper) = places.min(axis=0) - 0.5, places.max(axis=0) + 0.5
    axes.set(xlim=(left, right), ylim=(bottom, upper), aspect="equal")
    axes.set_axis_off()


def _draw_curves(axes: Axes, device: Device, lines: Sequence[int]) -> None:
    """Each line moves alone, as far as programs take it: beyond that the model was not fitted."""
    model, parking = device.model, device.parking
    rows, columns = device.graph.line_elements
    ends = device.g_max * np.array([device.reach.lower, device.reach.upper])[:, rows, columns]
    for line in lines[:MOST_CURVES]:
        biases = np.union1d(np.linspace(-1, 1, 501) * device.limits[line], parking[line])
        volts = np.repeat(parking[:, None], len(biases), axis=1)
        volts[line] = biases
        hertz = model.hertz_at(model.mix(volts))[line]
        values = (hertz + device.parking_frequency) / 1e9 if line < device.size else hertz / 1e6
        parked = np.searchsorted(biases, parking[line])
        needed = np.r_[ends[:, line], hertz[parked]]
        is_beyond = np.abs(hertz - (needed.min() + needed.max()) / 2) > 0.55 * np.ptp(needed)
        stretch = np.cumsum(is_beyond)
        shown = (stretch == stretch[parked]) & ~is_beyond
        (curve,) = axes.plot(
            biases[shown], values[shown], lw=1, label=device.graph.flux_lines[line]
        )
        axes.plot(biases[parked], values[parked], "o", ms=4, color=curve.get_color())
    if len(lines) > MOST_CURVES:
        axes.set_title(f"The first {MOST_CURVES} of {len(lines)}", fontsize=10)
    elif 0 < len(lines) <= MOST_NAMED:
        axes.legend(frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
