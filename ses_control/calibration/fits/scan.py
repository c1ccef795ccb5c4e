"""Finding the line in a scan from elsewhere, which may be far wider than it, and rippled."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ses_control.calibration.fits.conclusion import noting, objecting
from ses_control.calibration.fits.contrast import contrast, starkest, unwound
from ses_control.calibration.fits.line import (
    LonePointError,
    line_fit,
    line_of,
    solve_line,
    width_of,
)
from ses_control.calibration.fits.residuals import spread, strays
from ses_control.calibration.fits.signal import Signal
from ses_control.calibration.fits.solution import NoSignalError, Solution, check_enough
from ses_control.calibration.routine import Fit, FitError
from ses_control.core.arrays import FloatArray
from ses_control.files.units import show

WIDE, NARROW = (8, 40), (2.5, 10)  # windows, in widths and in points to either side of a line
MOST_GLITCHES = 8
OUTSTANDING = 4.5  # times the usual contrast at the line's width
COMPARABLE = 0.75  # of a line's strength


class Line(NamedTuple):
    solution: Solution
    scan: Signal
    """Whole, along the line's direction in the IQ plane."""

    @property
    def centre(self) -> float:
        return self.solution.values["frequency"]

    @property
    def shape(self) -> FloatArray:
        return line_of(self.solution, self.scan.x)

    @property
    def strength(self) -> float:
        return float(np.linalg.norm(self.shape))

    @property
    def rest(self) -> Signal:
        return replace(self.scan, y=self.scan.y - self.shape)


def find_line(signal: Signal) -> Fit:
    """The strongest line. One that has an equal is an objection."""
    check_enough(signal, 5)
    line, other = _clearest(unwound(signal.averaged())), None
    with suppress(FitError):
        second = _clearest(line.rest)
        line_fit(second.solution)
        narrower = min(width_of(line.solution), width_of(second.solution))
        if abs(second.centre - line.centre) > 2 * narrower:
            line, other = sorted((line, second), key=lambda each: -each.strength)
    fit, window = line_fit(line.solution), line.solution.signal.x
    fit = replace(fit, details={**fit.details, "signal": line.scan, "ends": window[[0, -1]]})
    if other is None:
        return fit
    ratio = other.strength / line.strength
    said = f"There is a second line at {show(other.centre, 'Hz', 7)}, {ratio:.0%} as strong."
    if ratio > COMPARABLE:
        return objecting(fit, f"{said} Cut the scan to one.")
    return noting(fit, said)


def _clearest(scan: Signal) -> Line:
    """Glitches are passed over. If there is nothing else, the first of them is reported."""
    lone: list[LonePointError] = []
    while len(lone) < MOST_GLITCHES:
        try:
            return _line_in(scan)
        except LonePointError as error:
            lone.append(error)
            scan = scan.rows(scan.x != error.frequency)
        except NoSignalError:
            if not lone:
                raise
            break
    raise lone[0]


def _line_in(scan: Signal) -> Line:
    x, (place, run, direction) = scan.x, starkest(scan.iq)
    if scan.across is not None:
        scan = scan.along(direction)
    width = run * np.gradient(x)[place]
    try:
        return _outstanding(Line(_solved_near(scan, x[place], width), scan))
    except NoSignalError as error:
        # Among ripples, only the line's nearest surroundings are a smooth baseline.
        with suppress(FitError):
            found = solve_line(_window(scan, x[place], width, *NARROW), False, len(x))
            return _outstanding(Line(found, scan))
        raise error


def _solved_near(scan: Signal, centre: float, width: float) -> Solution:
    """The window grows until it holds the whole line."""
    while True:
        window = _window(scan, centre, width, *WIDE)
        is_all = len(window.x) == len(scan.x)
        try:
            found = solve_line(window, False, len(scan.x))
        except NoSignalError:
            if is_all:
                raise
            width = max(float(np.ptp(window.x)) / 4, 2 * width)  # it may lie on a broad line's top
            continue
        if is_all or width_of(found) < 1.5 * width:
            break
        centre, width = np.clip(found.values["frequency"], *window.x[[0, -1]]), width_of(found)
    off = strays(found) & (np.abs(window.x - found.values["frequency"]) > width_of(found))
    return solve_line(window.rows(~off), False, len(scan.x)) if off.any() else found


def _window(scan: Signal, centre: float, width: float, widths: float, points: int) -> Signal:
    near = np.abs(np.arange(len(scan.x)) - np.searchsorted(scan.x, centre)) <= points
    return scan.rows(near | (np.abs(scan.x - centre) <= widths * width))


def _outstanding(line: Line) -> Line:
    """Ripples and a wandering baseline have crests too, but each is much like the others."""
    x, found = line.scan.x, line.solution
    run = int(np.clip((np.abs(x - line.centre) < 0.6 * width_of(found)).sum(), 1, len(x) // 3))
    own = np.abs(contrast(line.shape + 0j, run)).max()
    if own < OUTSTANDING * spread(contrast(line.rest.y + 0j, run).real[run:-run]):
        raise NoSignalError("Nothing stands out from the ripples of the scan.")
    return line
