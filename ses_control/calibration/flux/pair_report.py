"""What a chevron's fit says, and its plot."""

from typing import TYPE_CHECKING

import numpy as np

from ses_control.calibration.flux.freedom import RATIOS
from ses_control.calibration.flux.levels import range_of
from ses_control.calibration.flux.pair_fit import PairFit
from ses_control.calibration.flux.swaps import NO_PHASE, swapped_share
from ses_control.calibration.report.maps import draw_map
from ses_control.calibration.routine import Curve, Estimate, Fit, Table
from ses_control.core.arrays import FloatArray
from ses_control.device import Device
from ses_control.files.units import show

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHOWN = {"fixed": "coupling"} | {
    field: field for field in ("strength", "period", "skew", *RATIOS, "tail", "tail_time")
}


def summary(fit: PairFit, coupler: str, device: Device) -> Fit:
    model, found, data = fit.model, fit.found, fit.model.data

    def numbers(x: FloatArray) -> FloatArray:
        return np.array(list(model.freedom.changes(x).values()))

    fields = [key.rpartition(".")[2] for key in model.freedom.changes(found.x)]
    estimates = map(Estimate, numbers(found.x).tolist(), found.stderr(numbers).tolist())
    results = {SHOWN[f]: each for f, each in zip(fields, estimates, strict=True) if f in SHOWN}
    last = np.unique(data.sitting[data.round == data.round.max()])
    offsets = model.offsets(found.x)[last]
    middles = [np.median(data.offset[data.sitting == each]) * device.g_max for each in last]
    details = {
        "changes": fit.changes,
        "centres": dict(zip(data.sides[last].tolist(), (-offsets).tolist(), strict=True)),
        "missed_by": float(np.abs(offsets + middles).max()),
        "g_max": device.g_max,
    }
    goodness = {"reduced_chi2": found.reduced_chi2, "misfit": fit.misfit}
    if coupler not in device.lines:
        return Fit(results, goodness, details | {"strongest": results["coupling"].value})

    volts = fit.volts
    curve = Curve(
        volts, fit.coupling(found.x, volts), found.stderr(lambda x: fit.coupling(x, volts))
    )
    for name, at in (("lowest", np.argmin(curve.y)), ("highest", np.argmax(curve.y))):
        results[name] = Estimate(float(curve.y[at]), float(curve.stderr[at]))
    if fit.reaches(np.zeros(1)):
        zero, nudge = fit.volts_for(found.x, np.zeros(1)), 1e-3 * np.ptp(volts)
        slope = (fit.coupling(found.x, zero + nudge) - fit.coupling(found.x, zero)) / nudge
        stderr = found.stderr(lambda x: fit.coupling(x, zero)) / np.abs(slope)
        results["zero"] = Estimate(float(zero[0]), float(stderr[0]))
    notes = [
        f"{coupler} does not reach {show(end, 'Hz')}. Narrow its `range`, or lower g_max."
        for end in range_of(device, coupler)
        if not fit.reaches(np.array([end]))
    ]
    details |= {"strongest": 0.0, "swings": volts - model.rest[2, last].mean(), "curve": curve}
    return Fit(results, goodness, details, notes=notes, curves={"coupling": {coupler: curve}})


def draw_chevron(axes: "Axes", data: Table, fit: Fit | None) -> None:
    """The swap against duration and the coupler's pulse; for a fixed coupler, the detuning.

    The lines are where the fit expects the first and the second full swap.
    """
    lengths, levels = data["lengths"], data["level"].round(6)
    rows = data.get("phase", np.full(len(levels), NO_PHASE)) == NO_PHASE
    times = 1e9 * lengths[:, lengths.shape[1] // 2] / data["sample_rate"]
    fixed = not np.ptp(levels)
    if fixed:
        across, label = data["offset"].round(6), "detuning / g_max"
    else:
        for side in np.unique(data["side"]):
            own = data["side"] == side
            rows[own] &= np.isclose(data["offset"][own], np.median(data["offset"][own]), atol=1e-4)
        # The two sides ask for the same levels, with volts that differ a little.
        across, label = np.zeros(len(levels)), "coupler pulse (V)"
        swings = data["swings"].reshape(len(levels), 3, -1)[:, 2, lengths.shape[1] // 2]
        for side in np.unique(data["side"]):
            own = (data["side"] == side) & rows
            rank = np.unique(levels[own], return_inverse=True)[1]
            if not across.any():
                places = np.bincount(rank, swings[own]) / np.bincount(rank)
            across[own] = places[rank.clip(max=len(places) - 1)]
    draw_map(axes, across[rows], times[rows], swapped_share(data["counts"][rows]), "swapped share")
    axes.set(xlabel=label, ylabel="duration (ns)", xlim=axes.get_xlim(), ylim=axes.get_ylim())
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
