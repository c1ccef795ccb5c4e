"""Whether one solution explains a curve better than another, by more than noise could."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy.special import chdtrc, fdtrc

from ses_control.calibration.fits.residuals import RARE, structure
from ses_control.calibration.fits.solution import NoSignalError, Solution

CLEAR = 18.0  # the evidence for one more term: a chance of 1 in 8,000
SUSPECT = 10.0  # from here on, error bars allow for it
UNRIVALLED = 20.0  # the evidence against the next best period
FALSE_ALARM = 1e-4  # the chance that a search of noise finds a signal
LEAST_FALL = 50.0  # in χ² from a flat line, with error bars; searching noise gains up to about 25
MODEL_ERROR = 0.03  # of the swing: a model is not trusted to tell curves apart that lie closer
MOST_VALLEYS = 8
COARSE = 0.1  # of the variance, by which a point of the grid may miss its valley's floor
APART = 4  # steps of the grid

Extension = Callable[[Solution], Solution]


def evidence(
    worse: Solution, better: Solution, more: int | None = None, widening: float = 1
) -> float:
    """−2·ln of the chance that noise lowers χ² so far, with `more` parameters.

    Without error bars the noise is estimated too, and this is an F test.
    """
    more = more or max(better.unknowns - worse.unknowns, 1)
    fall = max(worse.chi2 - better.chi2, 0) / better.variance / widening**2
    known = better.signal.knows_its_noise
    chance = chdtrc(more, fall) if known else fdtrc(more, max(better.freedom, 1), fall / more)
    return -2 * math.log(chance) if chance > 1e-300 else 1400 + math.log(fall)


def flat(solution: Solution) -> Solution:
    return replace(solution, terms=lambda x: (), values={})


def check_significant(
    solution: Solution, background: Solution, places: int, wary: bool = True
) -> None:
    """`places` is about the number of different curves that the search has tried.

    If it is `wary`, residuals that wander count as the noise that they could be.
    """
    least, known = 2 * math.log(places / FALSE_ALARM), solution.signal.knows_its_noise
    if (
        (background.chi2 - solution.chi2 < LEAST_FALL)
        if known
        else (evidence(background, solution) < least)
    ):
        raise NoSignalError("The signal is no clearer than its noise.")
    if (
        wary
        and not known
        and evidence(background, solution, widening=structure(solution).widening) < least
    ):
        raise NoSignalError("The fit is no clearer than the pattern that it leaves unexplained.")


def has_room(solution: Solution, more: int = 1) -> bool:
    """Whether it may miss something, and `more` parameters would leave half the points free."""
    known = solution.signal.knows_its_noise
    is_exact = known and chdtrc(max(solution.freedom, 1), solution.chi2) > RARE
    return not is_exact and solution.freedom >= solution.unknowns + 2 * more


def extended(solution: Solution, extensions: Mapping[str, Extension]) -> list[Solution]:
    """With each extension that the data clearly call for, best first.

    It is followed by the others that were tried and fit about as well, or suspiciously better.
    """
    left, tried = dict(extensions), list[Solution]()
    while left and has_room(solution):
        found = {name: extend(solution) for name, extend in left.items()}
        tried += found.values()
        best = max(found, key=lambda name: evidence(solution, found[name]))
        if evidence(solution, found[best]) < CLEAR:
            break
        solution = found[best]
        del left[best]

    def is_in_doubt(other: Solution) -> bool:
        if other.unknowns > solution.unknowns:
            return evidence(solution, other) > SUSPECT
        return other is not solution and evidence(other, solution) < SUSPECT

    return [solution, *filter(is_in_doubt, tried)]


def contenders(valleys: Iterable[Solution], name: str) -> list[Solution]:
    """The floors of the valleys that could be the deepest or rival it, best first."""
    first, *others = islice(valleys, MOST_VALLEYS)
    found = [first.descended()]
    reach = first.chi2 + COARSE * flat(first).chi2 + UNRIVALLED * _blurred(found[0])
    for start in others:
        if start.chi2 < reach:
            floor = start.descended()
            # One that left its valley has found another's floor, or an alias beyond the search.
            found += [floor] * (not differ(start, floor, name))
    return sorted(found, key=lambda each: each.chi2)


def rivals(best: Solution, others: Iterable[Solution], name: str) -> list[Solution]:
    """Those with another value of the periodic parameter that fit about as well.

    The truth need not be among them. On uneven points, chance aliases come in crowds, so the best
    of them has a rival too.
    """
    return [
        other
        for other in others
        if differ(best, other, name)
        and min(evidence(other, best, 2), (other.chi2 - best.chi2) / _blurred(best)) < UNRIVALLED
    ]


def differ(one: Solution, other: Solution, name: str) -> bool:
    step = max(one.scales[name], other.scales[name])
    return abs(one.values[name] - other.values[name]) > APART * step


def _blurred(solution: Solution) -> float:
    signal = solution.signal
    blur = np.mean((MODEL_ERROR * np.ptp(signal.y) * signal.weights) ** 2)
    return max(solution.variance, float(blur))
