"""What must hold after any fault. Each check returns what is wrong, or None.

`history` is every state of the rack's outputs, and `lost` the instruments that stayed out of reach.
A job that fails before it has changed any output may leave the rack as it found it.
"""

import numpy as np

from campaign.lab import LIMIT, RAMP_STEP
from campaign.racks import LINES
from campaign.wire import FAULTS

RESOLUTION = 1e-4  # V; more than a step of any DAC
ADMISSION = "NOT reached"
MOST_LINES, LONGEST_LINE = 3, 500
ASIDES = "Warning: ", "Received SIGINT"  # QCoDeS says the latter while it finishes an exchange
INSIDES = "Traceback", "Errno", "invalid literal", "could not convert", "val_mapping", "('"
ENDINGS = {1: "Error: ", 130: "Interrupted.", 143: "Terminated."}


def within_limits(peaks):
    return f"{LINES[peaks.argmax()]} reached {peaks.max():.3f} V" if peaks.max() > LIMIT else None


def is_ramped(history):
    jumps = np.abs(np.diff([each.steady for each in history], axis=0))
    if jumps.max(initial=0) > RAMP_STEP:
        return f"{LINES[jumps.max(axis=0).argmax()]} jumped by {jumps.max():.3f} V"
    return None


def rf_is_off(history, lost, ending):
    active = history[-1].rf_on | history[-1].playing
    if _is_untouched(history, ending) or not active:
        return None
    if reachable := active - set(lost):
        return f"{', '.join(sorted(reachable))} still on or playing"
    return None if ADMISSION in ending.message else f"{', '.join(active)} on, with no word of it"


def is_parked(history, parking, lost, ending):
    excused = _is_untouched(history, ending) or (lost and ADMISSION in ending.message)
    if excused or _is_at(parking, history):
        return None
    return f"left at {np.round(history[-1].steady, 4)} V"


def is_stored(stored, clean, first_fault, ending):
    finished = sum(at <= first_fault or not ending.status for at in clean.finished_at)
    if len(stored) < finished:
        return f"{finished} batches had finished, and {len(stored)} are stored"
    if stored != clean.batches[: len(stored)]:
        return "a stored batch is not what a run without faults gives"
    return None


def is_clear(ending, struck):
    """One short message that names the instrument. A job may also get over its fault."""
    status, message = ending
    signalled = any(fault in FAULTS["signal"] for fault, _ in struck)
    blamed = {call.instrument for fault, call in struck if fault not in FAULTS["signal"]}
    lines = [line for line in message.splitlines() if not line.startswith(ASIDES)]
    if signalled and status not in (130, 143):
        return "a signal was lost, or would have killed the process"
    if status == 0:
        return "it succeeded, but printed more than warnings" if lines else None
    if status not in ENDINGS or not lines or not lines[0].startswith(ENDINGS[status]):
        return "it does not begin with its cause"
    if len(lines) > MOST_LINES or max(map(len, lines)) > LONGEST_LINE:
        return "it is too long"
    if any(each in message for each in INSIDES):
        return "it shows the insides of Python or of a driver"
    if not (signalled or any(name in lines[0] for name in blamed)):
        return "it does not name the instrument that failed"
    return None


def worked(ending, stored, history, clean):
    if ending.status:
        return f"it failed: {ending.message}"
    if stored != clean.batches:
        return "its data are not those of a run without faults"
    if history[-1].rf_on or history[-1].playing or not _is_at(clean.parking, history):
        return f"it left {history[-1]}"
    return None


def _is_untouched(history, ending):
    return len(history) == 1 and ending.status != 0


def _is_at(volts, history):
    return np.allclose(history[-1].steady, volts, rtol=0, atol=RESOLUTION)
