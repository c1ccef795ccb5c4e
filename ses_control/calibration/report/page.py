"""The page that ends a calibration."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ses_control.calibration.history import differences
from ses_control.calibration.outcome import RoutineOutcome, TargetOutcome
from ses_control.calibration.routine import Fit, Routine, Table
from ses_control.device import Device
from ses_control.device.parameters import show_value
from ses_control.drawing.page import embedded, new_figure, render
from ses_control.setup import Setup

COLUMNS = 3
TROUBLE = "#b3261e"


def routine_figure(
    routine: Routine,
    tables: Mapping[str, Table],
    fits: Mapping[str, Fit | None],
    outcomes: Mapping[str, TargetOutcome],
) -> Figure:
    columns, rows = min(COLUMNS, len(tables)), math.ceil(len(tables) / COLUMNS)
    figure = new_figure(6, 3.4) if len(tables) == 1 else new_figure(3.3 * columns, 2.6 * rows)
    for number, (target, table) in enumerate(tables.items(), 1):
        axes, status = figure.add_subplot(rows, columns, number), outcomes[target].status
        routine.report(axes, table, fits[target])
        title, colour = (target, "black") if status == "ok" else (f"{target}: {status}", TROUBLE)
        axes.set_title(title, color=colour, fontsize="medium", parse_math=False)
    return figure


def calibration_page(
    routines: Sequence[RoutineOutcome], figures: Sequence[str | None], before: Device, after: Setup
) -> str:
    device = after.device
    accepted = [(name, t) for r in routines for name, t in r.targets.items() if t.status == "ok"]
    errors = {line: error for _, target in accepted for line, error in target.line_errors.items()}
    stderrs = {
        key if "." in key else f"{name}.{key}": estimate.stderr
        for name, target in accepted
        for key, estimate in target.results.items()
    }
    failed = {name for r in routines for name, t in r.targets.items() if t.status == "failed"}
    changed = differences(before, device)
    return render(
        "calibration.html",
        title=f"Calibration of {after.path.name if after.path else 'a setup'}",
        version_number=after.calibration,
        simulated=after.calibrated_offline,
        routines=list(zip(routines, figures, strict=True)),
        shots=sum(routine.shots for routine in routines),
        dead=[name for name, line in device.lines.items() if line.dead],
        graph=embedded(_graph_figure(device, errors, failed)),
        has_errors=bool(errors),
        crosstalk=embedded(_crosstalk_figure(device))
        if any("crosstalk" in key for key in changed)
        else None,
        changes=[
            _change(key, *pair, stderrs.get(key))
            for key, pair in changed.items()
            if "crosstalk" not in key
        ],
    )


def _change(key: str, before: Any, after: Any, stderr: float | None) -> tuple[str, ...]:
    spread = "" if stderr is None else show_value(key, stderr, digits=2)
    return key, show_value(key, before), show_value(key, after), spread


def _graph_figure(device: Device, errors: Mapping[str, float], failed: set[str]) -> Figure:
    figure = new_figure(6, 4.8)
    axes = figure.add_subplot(aspect="equal", xlim=(-1.2, 1.2), ylim=(-1.2, 1.2))
    axes.set_axis_off()
    angles = np.pi / 2 - 2 * np.pi * np.arange(device.size) / device.size
    places = np.c_[np.cos(angles), np.sin(angles)]
    scale = figure.colorbar(
        axes.scatter([], [], c=[], norm=Normalize(0, max(errors.values(), default=1e3) / 1e3)),
        label="remaining error (kHz)",
    )
    scale.ax.set_visible(bool(errors))
    trouble = [
        name in failed or not usable
        for name, usable in zip(device.lines, device.usable, strict=True)
    ]
    colours: list[Any] = [
        TROUBLE if bad else scale.cmap(scale.norm(errors[name] / 1e3)) if name in errors else "0.7"
        for name, bad in zip(device.lines, trouble, strict=True)
    ]
    edges = [places[list(pair)] for pair in device.graph.tunable]
    styles: list[Any] = [":" if bad else "-" for bad in trouble[device.size :]]
    axes.add_collection(
        LineCollection(edges, colors=colours[device.size :], linestyles=styles, lw=2.5)
    )
    axes.scatter(
        places[:, 0],
        places[:, 1],
        s=750,
        c="white",
        edgecolors=colours[: device.size],
        linewidths=4,
        zorder=2,
    )
    for name, (x, y) in zip(device.qubits, places, strict=True):
        axes.text(x, y, name, ha="center", va="center")
    return figure


def _crosstalk_figure(device: Device) -> Figure:
    lines = len(device.lines)
    percent = 100 * (device.model.mix(np.eye(lines)) - np.eye(lines))
    figure, reach = new_figure(6.5, 5.4), max(np.abs(percent).max(), 1e-3)
    axes = figure.add_subplot(xlabel="volts on", ylabel="felt by")
    figure.colorbar(
        axes.imshow(percent, cmap="RdBu_r", vmin=-reach, vmax=reach), label="crosstalk (%)"
    )
    shown = range(0, lines, math.ceil(lines / 24))
    names = [device.graph.flux_lines[line] for line in shown]
    axes.set_xticks(shown, names, rotation=90, fontsize="small")
    axes.set_yticks(shown, names, fontsize="small")
    return figure
