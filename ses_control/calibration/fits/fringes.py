"""Ramsey fringes: h₀ + exp(−γt)·(h₁·cos + h₂·sin)(2πft − φ), with φ the second pulse's phase."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ses_control.calibration.fits.beats import amplitude_ratio, lifetime, second_tone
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
from ses_control.calibration.fits.solution import Solution, check_enough, valleys
from ses_control.calibration.routine import Estimate, Fit
from ses_control.core.arrays import FloatArray
from ses_control.files.units import show

MOST_FRINGES = 1000  # that are searched, to either side
FEWEST_FRINGES = 0.6  # while they last; less could be any bend
MOST_GROWTH = 0.5  # of the envelope's logarithm, over the span
STRONG_BEAT = 0.5  # the second tone's amplitude, over the first's
MOST_STRUCTURE = 0.08

BASELINES: dict[str, Extension] = {
    "drift": lambda found: found.choosing(drifts=True),
    "relaxation": lambda found: found.choosing(relaxes=True),
}


def tones(
    x: FloatArray, fringe: float, decay_rate: float, second_fringe: float | None = None,
    variance: float = 0, drifts: bool = False, relaxes: bool = False,
    *, first: float, phase: FloatArray | float,
) -> list[FloatArray]:  # fmt: skip
    """`variance` is that of a frequency that differs from shot to shot, in Hz²."""
    envelope = np.exp(decay_rate * (first - x) - 2 * np.pi**2 * variance * (x**2 - first**2))
    angles = [2 * np.pi * f * (x - first) - phase for f in (fringe, second_fringe) if f is not None]
    waves = [envelope * wave(angle) for angle in angles for wave in (np.cos, np.sin)]
    return [*waves, *[x - first] * drifts, *[envelope] * relaxes]


def frequencies(signal: Signal, reach: float | None) -> FloatArray:
    """Up to ±`reach`. Without it they have no sign, and end at the sampling's Nyquist limit."""
    span = np.ptp(signal.x)
    most = np.clip((reach or 0.5 / signal.step) * span, 2, MOST_FRINGES)
    return np.asarray(np.arange(-most if reach else 0.25, most, 0.25) / span)


def fit_fringes(signal: Signal, phase: FloatArray | None = None, reach: float | None = None) -> Fit:
    """With the `phase` of each row the fringe has a sign, and is sought within ±`reach`."""
    check_enough(signal, 5)
    span, tried = float(np.ptp(signal.x)), frequencies(signal, reach)
    terms = partial(tones, first=signal.x.min(), phase=0.0 if phase is None else phase)
    rates = np.array([0.5, 5] if reach else [0.5, 4, 16]) / span
    # A baseline that moves more than the fringes would else be taken for a slow fringe.
    searched = terms if reach or len(signal.x) < 12 else partial(terms, drifts=True)
    starts = partial(valleys, terms=searched, search={"fringe": tried, "decay_rate": rates})
    whole, (best, *others) = cleaned(signal, lambda each: contenders(starts(each), "fringe"))
    level = replace(best, terms=terms).descended()
    one, *doubts = extended(best if differ(best, level, "fringe") else level, BASELINES)
    check_significant(one, flat(one), len(tried), wary=False)

    gaussian = _gaussian(one, span)
    two = second_tone(one, gaussian or one, tried)
    check_significant(two or one, flat(one), len(tried))
    fit = _of_two(two, whole) if two else _of_one(one, gaussian, doubts, whole)
    if phase is None:
        unsigned = {n: Estimate(abs(v), e) for n, (v, e) in fit.results.items() if "fringe" in n}
        fit = replace(fit, results={**fit.results, **unsigned})
    if two and amplitude_ratio(two) > STRONG_BEAT:
        return fit
    (fringe, _), (decay_rate, stderr) = fit.results["fringe"], fit.results["decay_rate"]
    if decay_rate + 3 * stderr < -MOST_GROWTH / span:
        return objecting(fit, "The fringes grow with the delay, which those of one qubit do not.")
    if not reach and fringe * lifetime(one) < FEWEST_FRINGES * (1 + 2 * _baseline_share(one)):
        return objecting(fit, "There are too few fringes to tell from a drift. Detune the drive.")
    return unless_rivalled(fit, best, others)


def unless_rivalled(fit: Fit, best: Solution, others: Sequence[Solution]) -> Fit:
    if not (close := rivals(best, others, "fringe")):
        return fit
    both = " and ".join(show(each.values["fringe"], "Hz") for each in (best, close[0]))
    return objecting(fit, f"Fringes of {both} fit about as well. Take more points or shots.")


def _gaussian(plain: Solution, span: float) -> Solution | None:
    if not has_room(plain):
        return None
    found = plain.freeing(variance=np.array([0, 0.02]) / span**2)
    return found if evidence(plain, found) > CLEAR else None


def _of_one(one: Solution, gaussian: Solution | None, doubts: list[Solution], whole: Signal) -> Fit:
    """The decay rate is always that of an exponential, but a wrong envelope pulls on the fringe."""
    if gaussian is None:
        return concluded(one, whole, MOST_STRUCTURE, doubts)
    fit = concluded(one, whole, MOST_STRUCTURE, [*doubts, gaussian])
    fringe = fit.results["fringe"]._replace(value=gaussian.values["fringe"])
    fit = replace(fit, results={**fit.results, "fringe": fringe})
    return noting(fit, "The envelope is no exponential, as under slow noise.")


def _of_two(two: Solution, whole: Signal) -> Fit:
    fit, ratio = concluded(two, whole, MOST_STRUCTURE), amplitude_ratio(two)
    both = " and ".join(show(two.values[name], "Hz") for name in ("fringe", "second_fringe"))
    said = f"Two tones beat, {both}, the second {ratio:.0%} as strong, with one decay rate."
    if ratio > STRONG_BEAT:
        return objecting(fit, f"{said} No one fringe tells the qubit's frequency.")
    return noting(fit, said)


def _baseline_share(one: Solution) -> float:
    """How far the baseline moves, over the swing of the fringes, up to 1."""
    parts = one.heights[1:, None] * np.array(one.terms(one.signal.x, **one.values))
    return min(
        1.0, float(np.ptp(parts[2:].sum(axis=0)) / (np.ptp(parts[:2].sum(axis=0)) or 1e-300))
    )
