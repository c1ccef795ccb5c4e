"""What must hold after any fault. Each check returns what is wrong, or None.

`history` is every state of the rack's outputs, and `lost` the instruments that stayed out of reach.
"""

import numpy as np

from campaign.lab import BATCHES, LIMIT, LINES, RAMP_STEP
from campaign.wire import FAULTS

RESOLUTION = 2e-4  # V; more than a step of any DAC
ADMISSION = "NOT reached"
LONGEST_MESSAGE = 4, 1000  # lines, characters
ENDINGS = {1: "Error: ", 130: "Interrupted.", 143: "Terminated."}


def within_limits(peaks):
    if peaks.max() > LIMIT:
        return f"{LINES[peaks.argmax()]} reached {peaks.max():.4f} V"
    return None


def is_ramped(history):
    jumps = np.abs(np.diff([each.steady for each in history], axis=0))
    if jumps.max(initial=0) > RAMP_STEP + RESOLUTION:
        return f"{LINES[jumps.max(axis=0).argmax()]} jumped by {jumps.max():.4f} V"
    return None


def rf_is_off(history, lost, ending):
    """A run that fails before it has changed any output leaves the rack as it found it."""
    active = history[-1].rf_on | history[-1].playing
    if len(history) == 1 or not active:
        return None
    if reachable := active - set(lost):
        return f"{', '.join(sorted(reachable))} still on or playing after {ending}"
    return None if ADMISSION in ending.message else f"{set(active)} on, with no word: {ending}"


def is_parked(history, parking, lost, ending):
    if len(history) == 1 or _is_at(parking, history) or (lost and ADMISSION in ending.message):
        return None
    return f"left at {np.round(history[-1].steady, 4)} V after {ending}"


def is_stored(stored, clean, first_fault, ending):
    stored = stored or []
    finished = sum(at <= first_fault for at in clean.finished_at) if ending.status else BATCHES
    if len(stored) < finished:
        return f"{finished} batches had finished, and {len(stored)} are stored"
    if stored != clean.batches[: len(stored)]:
        return f"a stored batch is not what a run without faults gives, after {ending}"
    return None


def is_clear(ending, struck, is_over):
    """One short message that names the instrument. A run may also get over an instrument's fault,
    and succeed in spite of a signal if it `is_over` but for closing."""
    status, message = ending
    signalled = any(fault in FAULTS["signal"] for fault, _ in struck)
    blamed = {call.instrument for fault, call in struck if fault not in FAULTS["signal"]}
    lines = [line for line in message.splitlines() if not line.startswith("Warning: ")]
    if status == 0:
        if signalled and not is_over:
            return "a signal was ignored"
        return f"succeeded, but printed {message!r}" if lines else None
    if status not in ENDINGS or not lines or not lines[0].startswith(ENDINGS[status]):
        return f"it does not begin with its cause: {ending}"
    if len(lines) > LONGEST_MESSAGE[0] or len(message) > LONGEST_MESSAGE[1]:
        return f"it is too long: {ending}"
    if status == 1 and not any(name in lines[0] for name in blamed):
        return f"it does not name the instrument that failed: {ending}"
    if status != 1 and not signalled:
        return f"no signal was sent: {ending}"
    return None


def worked(ending, stored, history, clean):
    if ending.status:
        return f"it failed: {ending}"
    if stored != clean.batches:
        return "its data are not those of a run without faults"
    if history[-1].rf_on or history[-1].playing or not _is_at(clean.parking, history):
        return f"it left {history[-1]}"
    return None


def _is_at(volts, history):
    return np.allclose(history[-1].steady, volts, rtol=0, atol=RESOLUTION)
