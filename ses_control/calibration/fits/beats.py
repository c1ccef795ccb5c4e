"""A second tone in Ramsey fringes, as a defect, a neighbour or the charge parity gives one."""

from dataclasses import replace
from itertools import islice

import numpy as np

from ses_control.calibration.fits.evidence import CLEAR, evidence, has_room
from ses_control.calibration.fits.solution import Solution, valleys
from ses_control.core.arrays import FloatArray

FEWEST_BEATS = 0.4  # while the fringes last; closer tones only stand in for another envelope


def second_tone(one: Solution, to_beat: Solution, tried: FloatArray) -> Solution | None:
    """The fit of two tones, with the stronger as `fringe`, if it is clearly better."""
    if not has_room(to_beat, 3):
        return None
    fringe, step = one.values["fringe"], one.scales["fringe"]
    starts = list(islice(valleys(one.signal, one.terms, {"second_fringe": tried}, one), 2))
    # Tones that are hardly resolved lie to either side of the one that was fitted.
    for split in step * np.array([1, 3]):
        pair = {"fringe": fringe - split, "second_fringe": fringe + split}
        starts.append(replace(starts[0], values={**one.values, **pair}))
    two = min((each.descended() for each in starts), key=lambda each: each.chi2)
    first, second = two.values["fringe"], two.values["second_fringe"]
    is_clear = evidence(to_beat, two, 3) > CLEAR + 2 * np.log(len(tried) / 4)
    if not is_clear or abs(first - second) * lifetime(two) < FEWEST_BEATS:
        return None
    if amplitude_ratio(two) <= 1:
        return two
    return replace(two, values={**two.values, "fringe": second, "second_fringe": first}).descended()


def amplitude_ratio(two: Solution) -> float:
    return float(np.hypot(*two.heights[3:5]) / (np.hypot(*two.heights[1:3]) or 1e-300))


def lifetime(found: Solution) -> float:
    """For how long the fringes are seen."""
    span = float(np.ptp(found.signal.x))
    return min(span, 3 / max(found.values["decay_rate"], 1 / span))
