"""What a chevron's fit says: its results, and what the next round needs."""

import numpy as np

from ses_control.calibration.flux.freedom import RATIOS
from ses_control.calibration.flux.levels import range_of
from ses_control.calibration.flux.pair_fit import PairFit
from ses_control.calibration.routine import Curve, Estimate, Fit
from ses_control.core.arrays import FloatArray
from ses_control.device import Device
from ses_control.files.units import show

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
    details["falls_short"] = bool(notes)
    return Fit(results, goodness, details, notes=notes, curves={"coupling": {coupler: curve}})
