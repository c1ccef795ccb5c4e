"""A chevron as a colour map."""

from typing import TYPE_CHECKING

import numpy as np

from ses_control.calibration.flux.swaps import is_swap, swapped_share
from ses_control.calibration.report.maps import draw_map
from ses_control.calibration.routine import Fit, Table, rows_where
from ses_control.core.arrays import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_chevron(axes: "Axes", data: Table, fit: Fit | None) -> None:
    """The swap against duration and the coupler's pulse; for a fixed coupler, the detuning.

    The lines are where the fit expects the first and the second full swap.
    """
    data = rows_where(data, is_swap(data))
    fixed = not np.ptp(data["level"])
    data, across = (data, data["offset"].round(6)) if fixed else _resonant(data)
    times = 1e9 * data["lengths"][:, data["lengths"].shape[1] // 2] / data["sample_rate"]
    draw_map(axes, across, times, swapped_share(data["counts"]), "swapped share")
    axes.set(xlabel="detuning / g_max" if fixed else "coupler pulse (V)", ylabel="duration (ns)")
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    if fit is None:
        return
    if fixed:
        x = np.linspace(across.min(), across.max(), 200)
        centre = np.mean(list(fit.details["centres"].values()))
        rate = np.hypot(fit.details["strongest"], (x * fit.details["g_max"] - centre) / 2)
    else:
        x, rate = fit.details["swings"], np.abs(fit.details["curve"].y)
    for quarters in (1, 3):
        axes.plot(x, 1e9 * quarters / (4 * np.maximum(rate, 1e3)), c="red", lw=0.9)


def _resonant(data: Table) -> tuple[Table, FloatArray]:
    """Those rows, and the volts of each: the mean of the two sides, which differ a little."""
    kept, rank = np.zeros(len(data["side"]), bool), np.zeros(len(data["side"]), int)
    for side in np.unique(data["side"]):
        own = data["side"] == side
        own &= np.isclose(data["offset"], np.median(data["offset"][own]), atol=1e-4)
        kept[own], rank[own] = True, np.unique(data["level"][own], return_inverse=True)[1]
    data, rank = rows_where(data, kept), rank[kept]
    swings = data["swings"].reshape(len(rank), 3, -1)[:, 2, data["lengths"].shape[1] // 2]
    return data, (np.bincount(rank, swings) / np.bincount(rank))[rank]
