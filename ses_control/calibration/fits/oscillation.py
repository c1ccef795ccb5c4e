"""A Rabi oscillation against the amplitude a: h₀ + h₁·cos(π·d(a)/d(a_π)).

The drive d(a) = a/√(1 + b·u² + c·u⁴), with u = a/a_max, is linear unless the data call for b or c.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ses_control.calibration.fits.cleaning import cleaned
from ses_control.calibration.fits.conclusion import concluded, noting, objecting
from ses_control.calibration.fits.evidence import (
    CLEAR,
    Extension,
    check_significant,
    contenders,
    differ,
    evidence,
    extended,
    flat,
    has_room,
    rivals,
)
from ses_control.calibration.fits.signal import Signal
from ses_control.calibration.fits.solution import Solution, Terms, check_enough, valleys
from ses_control.calibration.routine import Estimate, Fit
from ses_control.core.arrays import FloatArray
from ses_control.files.units import show

MOST_TURNS = 700
BENDS = (1 / np.linspace(1.06, 0.5, 29)) ** 2 - 1  # that leave these shares of the largest drive
MOST_BENT_TURNS = 30
FURTHEST = 1.2  # times the largest amplitude: beyond, a π pulse is only extrapolated
VAGUE = 0.08  # a relative error
MOST_OFFSET = 0.15  # of a π pulse
MOST_DEPARTURE = 0.3  # of the variance that is explained
MOST_STRUCTURE = 0.07

DEPARTURES: dict[str, Extension] = {
    "compresses": lambda found: found.freeing(bend=[0, 0.01]),
    "saturates": lambda found: found.freeing(late_bend=[0, 0.01]),
    "fades": lambda found: found.freeing(fading=[0, 0.5]),
    "is offset": lambda found: found.freeing(offset=[0, 0.05]),
    "drifts": lambda found: found.choosing(drifts=True),
    "leaks": lambda found: found.choosing(leaks=True),
}


def fit_oscillation(signal: Signal, least: float | None = None) -> Fit:
    """`least` is the smallest π amplitude to look for; by default, the sweep's step."""
    check_enough(signal, 3)
    largest = float(np.abs(signal.x).max())
    turns = np.arange(0.3, np.clip(largest / (least or signal.step), 2, MOST_TURNS), 0.1)
    terms = partial(_terms, largest=largest)
    whole, (best, *others) = cleaned(signal, partial(_solve, terms, turns))
    found, *doubts = extended(best, DEPARTURES)
    check_significant(found, flat(found), len(turns))

    if "bend" not in found.values and found.freedom > found.unknowns:
        doubts.append(DEPARTURES["compresses"](found))  # every amplifier does, a little
    fit = concluded(found, whole, MOST_STRUCTURE, doubts)
    count, stderr = fit.results["turns"]
    amplitude = largest / abs(count)
    fit = replace(
        fit, results={"pi_amplitude": Estimate(amplitude, amplitude * stderr / abs(count))}
    )
    if found.values.keys() & {"bend", "late_bend"}:
        fit = noting(fit, "The drive is not linear in the amplitude. This is the first π pulse.")
    if close := rivals(best, others, "turns"):
        both = " and ".join(show(largest / each.values["turns"], "V") for each in (best, close[0]))
        return objecting(fit, f"π pulses of {both} fit about as well. Take more points, from 0 V.")
    if abs(found.values.get("offset", 0)) > MOST_OFFSET:
        return objecting(fit, "The oscillation does not start from zero amplitude.")
    if best.chi2 - found.chi2 > MOST_DEPARTURE * (flat(found).chi2 - found.chi2):
        return objecting(fit, "The curve drifts or fades about as much as it oscillates.")
    if amplitude > FURTHEST * largest and not fit.objection:
        return objecting(fit, "The sweep ends short of a π pulse.")
    if stderr > VAGUE * abs(count) and not fit.objection:
        return objecting(fit, "The oscillation is too faint or too irregular to place a π pulse.")
    return fit


def _terms(
    x: FloatArray, turns: float, bend: float = 0, late_bend: float = 0, fading: float = 0,
    offset: float = 0, drifts: bool = False, leaks: bool = False, *, largest: float,
) -> list[FloatArray]:  # fmt: skip
    """`turns` is a_max/a_π, and `offset` the turn at zero amplitude, in π pulses."""
    u = x / largest
    drive, pi = (v / np.sqrt(1 + bend * v**2 + late_bend * v**4) for v in (u, np.divide(1, turns)))
    wave = np.cos(np.pi * (offset + (1 - offset) * drive / pi)) * np.exp(-fading * u**2)
    return [wave, *[u] * drifts, *[u**2] * leaks]


def _solve(terms: Terms, turns: FloatArray, signal: Signal) -> list[Solution]:
    """A drive that compresses much has its valley far from a linear one's, so both are searched."""
    linear = contenders(valleys(signal, terms, {"turns": turns}), "turns")
    if not has_room(linear[0], 2):
        return linear
    search = {"turns": turns[turns < min(MOST_BENT_TURNS, len(signal.x) / 2)], "bend": BENDS}
    bent = contenders(valleys(signal, terms, search), "turns")
    clear = evidence(linear[0], bent[0]) > CLEAR + 2 * np.log(len(BENDS))
    return bent if clear and differ(linear[0], bent[0], "turns") else linear
