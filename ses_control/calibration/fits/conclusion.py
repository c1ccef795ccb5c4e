"""From a solution to a Fit: error bars that cover what the model misses, and a word on it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ses_control.calibration.fits.evidence import flat
from ses_control.calibration.fits.residuals import structure
from ses_control.calibration.fits.signal import Signal
from ses_control.calibration.fits.solution import Solution
from ses_control.calibration.routine import Estimate, Fit

WORTH_A_NOTE = 0.02  # of the curve's swing


def plain_fit(solution: Solution) -> Fit:
    """`explained` is the share of the signal's variance, noise aside, that the fit accounts for."""
    chi2, freedom, whole = solution.chi2, solution.freedom, flat(solution).chi2
    explained = min(1.0, (whole - chi2) / max(whole - freedom, 1.0))
    known = {"reduced_chi2": chi2 / freedom, "explained": explained}
    offset, amplitude = solution.heights[:2].tolist()
    return Fit(
        solution.estimates(),
        (known if solution.signal.knows_its_noise else {}) | {"r_squared": 1 - chi2 / whole},
        {"curve": solution.curve, "offset": offset, "amplitude": amplitude},
    )


def concluded(
    solution: Solution, whole: Signal, most_structure: float, others: Sequence[Solution] = (),
    swing: float | None = None,
) -> Fit:  # fmt: skip
    """`whole` has the points that were left out too.

    `others` are models that fit clearly better: the error bars reach their values. Structure that
    even they leave, as a share of the curve's `swing`, is an objection above `most_structure`. With
    error bars, the routine's limit on `explained` decides that instead, which a plan can change.
    """
    fit, left = plain_fit(solution), structure(min([solution, *others], key=lambda s: s.chi2))
    results = {name: Estimate(v, e * left.widening) for name, (v, e) in fit.results.items()}
    for other in others:
        for name, (value, stderr) in other.estimates().items():
            if name in results:
                reach = float(np.hypot(value - results[name].value, stderr))
                results[name] = results[name]._replace(stderr=max(results[name].stderr, reach))
    share = left.size / (swing or float(np.ptp(solution.curve(solution.signal.x))) or np.inf)
    notes, objection = [], ""
    if lost := len(whole.x) - len(solution.signal.x):
        notes.append(f"Left out as far off the curve: {lost} of {len(whole.x)} points.")
    if not whole.knows_its_noise and share > WORTH_A_NOTE:
        said = (
            f"The residuals are not noise: they hold a pattern of {share:.0%} of the swing (rms)."
        )
        if share > most_structure:
            objection = f"{said} The model does not describe this curve."
        else:
            notes.append(f"{said} The error bars are widened.")
    details = {**fit.details, "signal": whole}
    return replace(fit, results=results, details=details, notes=notes, objection=objection)


def objecting(fit: Fit, objection: str) -> Fit:
    """The new objection names a cause, so it replaces one that only saw a symptom."""
    return replace(fit, objection=objection)


def noting(fit: Fit, note: str) -> Fit:
    return replace(fit, notes=[*fit.notes, note])
