"""A routine's data and fits, and the curves that it learned."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ses_control.calibration.outcome import TargetOutcome
from ses_control.calibration.routine import Curve, Fit, Routine, Table
from ses_control.core.text import visible
from ses_control.drawing.page import new_figure

TROUBLE = "#b3261e"
MOST_PANELS = 36

# By kind: the caption, and each axis's label and unit.
CURVES = {
    "frequency": ("Frequency of each qubit", ("bias (mV)", 1e-3), ("frequency (GHz)", 1e9)),
    "coupling": ("Curve of each coupler", ("bias (mV)", 1e-3), ("g (MHz)", 1e6)),
    "shift": ("Shift of the qubits by each coupler", ("bias (mV)", 1e-3), ("shift (MHz)", 1e6)),
    "step": ("Step response of each line", ("time (ns)", 1e-9), ("share of the step", 1.0)),
}


def routine_figure(
    routine: Routine,
    tables: Mapping[str, Table],
    fits: Mapping[str, Fit | None],
    outcomes: Mapping[str, TargetOutcome],
) -> Figure:
    """A panel for each target. Of too many, those in trouble and then the first are drawn."""
    shown = sorted(tables, key=lambda target: outcomes[target].status == "ok")[:MOST_PANELS]
    figure, panels = _panels(len(shown), len(tables), (3.3, 2.6), (7, 3.6))
    for target, axes in zip(filter(shown.__contains__, tables), panels, strict=True):
        routine.report(axes, tables[target], fits[target])
        status = outcomes[target].status
        title, colour = (target, "black") if status == "ok" else (f"{target}: {status}", TROUBLE)
        axes.set_title(visible(title), color=colour, fontsize="medium", parse_math=False)
    return figure


def curve_figures(
    fits: Mapping[str, Fit | None], outcomes: Mapping[str, TargetOutcome]
) -> dict[str, Figure]:
    """The curves of the accepted fits, by caption, each in a band of two standard errors."""
    kinds: dict[str, dict[str, Curve]] = {}
    for target, fit in fits.items():
        if fit is not None and outcomes[target].status == "ok":
            for kind, curves in fit.curves.items():
                kinds.setdefault(kind, {}).update(curves)
    return {CURVES[kind][0]: _curve_figure(kind, each) for kind, each in kinds.items() if each}


def _curve_figure(kind: str, curves: Mapping[str, Curve]) -> Figure:
    _, (x_label, x_unit), (y_label, y_unit) = CURVES[kind]
    figure, panels = _panels(min(len(curves), MOST_PANELS), len(curves), (2.5, 1.9), (5, 3))
    for (part, (x, y, stderr)), axes in zip(curves.items(), panels, strict=False):
        x, y, band = x / x_unit, y / y_unit, 2 * stderr / y_unit
        axes.fill_between(x, y - band, y + band, color="C0", alpha=0.3, lw=0)
        axes.plot(x, y, lw=1)
        axes.set_title(f"{part}, ±{np.median(band):.2g}", fontsize="medium", parse_math=False)
        if kind == "step":
            # The edge would hide the settling, which is what matters.
            reach = 1.3 * max((abs(y - 1) + band)[x > 3].max(initial=0), 2e-3)
            axes.set(xscale="log", xlim=(max(x.min(), 0.5), x.max()), ylim=(1 - reach, 1 + reach))
            axes.axhline(1, c="0.7", lw=0.7)
    figure.supxlabel(x_label, fontsize="medium")
    figure.supylabel(y_label, fontsize="medium")
    return figure


def _panels(
    count: int, wanted: int, size: tuple[float, float], alone: tuple[float, float]
) -> tuple[Figure, Iterator[Axes]]:
    columns = (
        2 if count == 4 and size[0] > 3 else min(count, 3 if count <= 9 and size[0] > 3 else 4)
    )
    rows = math.ceil(count / columns)
    figure = new_figure(*alone) if count == 1 else new_figure(size[0] * columns, size[1] * rows)
    if count < wanted:
        figure.suptitle(f"{count} of {wanted}")
    return figure, (figure.add_subplot(rows, columns, number + 1) for number in range(count))
