"""A decay: h₀ + h₁·exp(−t/T)."""

from dataclasses import replace
from functools import partial

import numpy as np

from ses_control.calibration.fits.cleaning import cleaned
from ses_control.calibration.fits.conclusion import concluded, noting, objecting
from ses_control.calibration.fits.evidence import (
    CLEAR,
    SUSPECT,
    check_significant,
    evidence,
    flat,
    has_room,
)
from ses_control.calibration.fits.fringes import fit_fringes
from ses_control.calibration.fits.signal import Signal
from ses_control.calibration.fits.solution import Solution, check_enough, valleys
from ses_control.calibration.routine import Estimate, Fit, FitError
from ses_control.core.arrays import FloatArray
from ses_control.files.units import show

RATES = np.geomspace(1 / 3, 500, 33)  # over the span
RESOLVED = 5.0  # standard errors of the rate; with fewer, an error bar on the time means little
MOST_SHIFT = 0.12  # of the time, by a model that fits clearly better
MOST_STRUCTURE = 0.05

STRETCHED = "a stretched exponential"


def fit_decay(signal: Signal, name: str, may_stretch: bool = False) -> Fit:
    """With `may_stretch`, a curve like exp(−(t/T)ⁿ) is no objection, and gives its T."""
    check_enough(signal, 3)
    span = float(np.ptp(signal.x))
    terms = partial(_terms, first=signal.x.min(), span=span)
    whole, (found,) = cleaned(
        signal, lambda s: [next(valleys(s, terms, {"rate": RATES / span})).descended()]
    )
    check_significant(found, flat(found), 10)
    better, notes = _better_models(found, span), []
    best = min(better, key=lambda model: better[model].chi2, default=None)
    if may_stretch and STRETCHED in better and _shift(found, better[STRETCHED]) > MOST_SHIFT / 3:
        stretched = better[STRETCHED]
        if best and evidence(stretched, better[best], 2) < CLEAR:
            found, best = stretched, None
            power = found.values["power"]
            notes.append(f"It decays as exp(−(t/T)^{power:.2g}), and {name} is the time to 1/e.")

    others = [better[best]] if best else []
    fit = concluded(found, whole, MOST_STRUCTURE, others)
    rate, stderr = fit.results["rate"]
    if not fit.objection and not rate > RESOLVED * found.estimates()["rate"].stderr:
        advice = "longer delays" if rate * span < 2 else "shorter delays, or more shots"
        raise FitError(f"No decay is resolved within delays of {show(span, 's')}. Take {advice}.")
    time = Estimate(1 / rate, stderr / rate**2)
    fit = replace(fit, results={name: time}, notes=[*fit.notes, *notes])
    if best is None or fit.objection:
        return fit
    other = show(1 / abs(better[best].values["rate"]), "s", 3)
    said = f"{best} fits better, with {name} = {other}."
    if _shift(found, better[best]) > MOST_SHIFT and evidence(found, better[best]) > CLEAR:
        return objecting(fit, f"The curve is not one exponential: {said}")
    return noting(fit, f"The error bar allows for the doubt that {said}")


def fit_echo(signal: Signal) -> Fit:
    """Many labs advance the last pulse's phase with the delay, so that the echo oscillates."""
    try:
        fit = fit_decay(signal, "t2", may_stretch=True)
    except FitError:
        if oscillating := _decay_of_fringes(signal):
            return oscillating
        raise
    return (_decay_of_fringes(signal) or fit) if fit.objection else fit


def _decay_of_fringes(signal: Signal) -> Fit | None:
    try:
        fit = fit_fringes(signal)
    except FitError:
        return None
    (rate, stderr), fringe = fit.results["decay_rate"], show(fit.results["fringe"].value, "Hz")
    if fit.objection or not rate > RESOLVED * stderr:
        return None
    fit = replace(fit, results={"t2": Estimate(1 / rate, stderr / rate**2)})
    return noting(fit, f"The echo oscillates at {fringe}, and t2 is the decay of that.")


def _terms(
    x: FloatArray, rate: float, power: float = 1, second_rate: float | None = None,
    drifts: bool = False, *, first: float, span: float,
) -> list[FloatArray]:  # fmt: skip
    start, age = (np.sign(rate * t) * np.abs(rate * t) ** power for t in (first, x))
    second = [] if second_rate is None else [np.exp(second_rate * (first - x))]
    return [np.exp(start - age), *second, *[(x - first) / span] * drifts]


def _better_models(plain: Solution, span: float) -> dict[str, Solution]:
    if not has_room(plain):
        return {}
    tried = {
        "a decay on a drift": plain.choosing(drifts=True),
        STRETCHED: plain.freeing(power=[0.7, 1, 1.4, 2]),
    }
    if has_room(plain, 2):
        two = _larger_first(plain.freeing(second_rate=RATES[::2] * 1.1 / span))
        simpler = min(tried.values(), key=lambda each: each.chi2)
        if evidence(plain, two) > CLEAR and evidence(simpler, two) > SUSPECT:
            tried["a sum of two"] = two
    return {name: each for name, each in tried.items() if evidence(plain, each) > SUSPECT}


def _larger_first(two: Solution) -> Solution:
    if abs(two.heights[1]) >= abs(two.heights[2]):
        return two
    swapped = {"rate": two.values["second_rate"], "second_rate": two.values["rate"]}
    return replace(two, values=swapped).descended()


def _shift(plain: Solution, other: Solution) -> float:
    return abs(plain.values["rate"] / (other.values["rate"] or 1e-300) - 1)
