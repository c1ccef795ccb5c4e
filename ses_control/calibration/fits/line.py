"""One line, Gaussian or Lorentzian, on a smooth baseline."""

from dataclasses import replace
from functools import partial

import numpy as np

from ses_control.calibration.fits.conclusion import concluded
from ses_control.calibration.fits.evidence import (
    CLEAR,
    check_significant,
    evidence,
    extended,
    has_room,
)
from ses_control.calibration.fits.signal import Signal
from ses_control.calibration.fits.solution import Solution, check_enough, valleys
from ses_control.calibration.routine import Estimate, Fit, FitError
from ses_control.core.arrays import FloatArray
from ses_control.files.units import show

FINEST = 0.7  # steps of the scan: a narrower line could hide any height between two points
SEEN_TWICE = 12.0  # the χ² that a line must explain beside its highest point
LEAST_SKEW = 0.25  # less than that is more likely a lopsided line than a Fano shape
MOST_STRUCTURE = 0.1


class LonePointError(FitError):
    def __init__(self, frequency: float) -> None:
        super().__init__(
            f"Only one point stands out, at {show(frequency, 'Hz', 7)}: a glitch, or a line that "
            "is narrower than the step. Scan there more finely."
        )
        self.frequency = frequency


def solve_line(signal: Signal, level: bool, places: int = 0) -> Solution:
    """`signal` rises in x. Unless it is known to be `level`, it may slope, bend and skew the line.

    `places` is the number of points of the scan that it was picked from.
    """
    check_enough(signal, 4 if level else 5)
    low, high = signal.x[0], signal.x[-1]
    terms = partial(_terms, ends=(low, high), finest=FINEST * signal.step, sloped=not level)
    search = {
        "frequency": np.linspace(low, high, int(np.clip(len(signal.x), 41, 201))),
        "width": (high - low) / 2.0 ** np.arange(1, 7),
    }
    found = next(valleys(signal, terms, search)).descended()
    if has_room(found):
        found = min(found, found.choosing(lorentzian=True), key=lambda each: each.chi2)
    if not level:
        found = _skewed_or(found)
    baseline = replace(found, terms=partial(found.terms, **found.values, alone=False), values={})
    check_significant(found, baseline, 3 * max(places, len(signal.x)))
    # With error bars, the other half of a split line must not pass for noise.
    variance = 1.0 if signal.knows_its_noise else found.variance
    shares = (line_of(found, signal.x) * signal.weights) ** 2 / variance
    if shares.sum() - shares.max() < SEEN_TWICE:
        raise LonePointError(float(signal.x[shares.argmax()]))
    return found


def line_of(found: Solution, x: FloatArray) -> FloatArray:
    """Without the baseline."""
    terms = np.array(found.terms(x, **found.values, alone=True))
    return np.asarray(found.heights[1 : 1 + len(terms)] @ terms)


def width_of(found: Solution) -> float:
    return float(np.hypot(found.values["width"], FINEST * found.signal.step))


def line_fit(found: Solution) -> Fit:
    x, step, width = found.signal.x, found.signal.step, width_of(found)
    fit = concluded(found, found.signal, MOST_STRUCTURE, swing=float(np.ptp(line_of(found, x))))
    centre, stderr = fit.results["frequency"]
    # A flank alone could belong to a line at any distance.
    if not x[0] + width / 8 < centre < x[-1] - width / 8:
        raise FitError("The line lies at or beyond the end of the scan. Widen `span`.")
    results = {
        # With few points on the line, its centre rests on the shape that was assumed.
        "frequency": Estimate(
            centre, float(np.hypot(stderr, step / 6 * min(1, step / width) ** 2))
        ),
        "width": Estimate(width, min(fit.results["width"].stderr, width)),
    }
    return replace(fit, results=results)


def _terms(
    x: FloatArray, frequency: float, width: float, lorentzian: bool = False, skewed: bool = False,
    sloped: bool = False, curved: bool = False, alone: bool | None = None,
    *, ends: tuple[float, float], finest: float,
) -> list[FloatArray]:  # fmt: skip
    """`alone` picks the line's terms if true, and the baseline's if false."""
    u, t = 2 * (x - frequency) / np.hypot(width, finest), (x - sum(ends) / 2) / (ends[1] - ends[0])
    line = [1 / (1 + u**2) if lorentzian else 0.5 ** (u**2), *[u / (1 + u**2)] * skewed]
    baseline = [*[t] * sloped, *[t**2, t**3] * curved]
    return line + baseline if alone is None else line if alone else baseline


def _bent(found: Solution) -> Solution:
    return extended(found, {"bend": lambda each: each.choosing(curved=True)})[0]


def _skewed_or(straight: Solution) -> Solution:
    """A resonance that interferes with its background has a dispersive part."""
    even = _bent(straight)
    if not has_room(straight):
        return even
    skewed = _bent(straight.choosing(lorentzian=True, skewed=True))
    large = abs(skewed.heights[2]) > LEAST_SKEW * abs(skewed.heights[1])
    clear = large and evidence(even, skewed) > CLEAR
    return skewed if clear or _goes_round(skewed) else even


def _goes_round(skewed: Solution) -> bool:
    """A resonator draws a circle: what is absorptive in y is dispersive across it."""
    if skewed.signal.across is None:
        return False
    across = replace(skewed, signal=skewed.signal.along(1j))
    circle = complex(*across.heights[1:3]) / complex(*skewed.heights[1:3])
    return abs(abs(circle.imag) - 1) < 0.3 and abs(circle.real) < 0.3
