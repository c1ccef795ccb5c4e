"""Many labs end a sweep with each state of the qubit, once or twice, under made-up values of x."""

import warnings

import numpy as np

from ses_control.calibration.fits.residuals import spread
from ses_control.calibration.fits.signal import Signal
from ses_control.calibration.routine import FitError, Routine, Table, rows_where
from ses_control.core.arrays import FloatArray
from ses_control.core.errors import SesWarning

MOST_ROWS = 8
JUMP, OFF = 5.0, 2.5  # times the scatter of the other rows
LEAST_JUMP = 0.1  # of the curve's swing


def without_reference_rows(routine: Routine, table: Table) -> Table:
    """The curve of the other rows is continued, and the last ones are held against it."""
    x = next(iter(routine.csv_columns))
    if "signal" not in table or x == "frequency":  # a scan's line may lie in any of its rows
        return table
    signal = Signal.of(table, x)
    for last in range(min(MOST_ROWS, len(signal.x) // 6 * 2), 0, -2):
        if (misses := _misses(routine, table, signal, last)) is None:
            continue
        if not (rows := _reference_rows(signal, misses, last)):
            return table
        note = f"The last {rows} rows jump off the curve, as calibration points do."
        warnings.warn(f"{note} They are left out.", SesWarning, stacklevel=3)
        return rows_where(table, np.arange(len(signal.x) - rows))
    return table


def _misses(routine: Routine, table: Table, signal: Signal, last: int) -> FloatArray | None:
    try:
        fit = routine.fit(rows_where(table, np.arange(len(signal.x) - last)), "", None)
    except (FitError, np.linalg.LinAlgError):
        return None
    if "curve" not in fit.details:
        return None
    # The fit may have been along another direction of the IQ plane.
    fitted = fit.details.get("signal", signal).y[: len(signal.x) - last]
    both = np.c_[signal.iq.real, signal.iq.imag]
    y = both @ np.linalg.lstsq(both[:-last], fitted)[0]
    return np.asarray((y - fit.details["curve"](signal.x)) / np.ptp(fitted))


def _reference_rows(signal: Signal, misses: FloatArray, last: int) -> int:
    """A curve that only drifts from its model does so gradually. `misses` are in swings."""
    scatter = max(spread(misses[:-last]), float(np.std(np.diff(misses[:-last]))) / 2)
    least = max(JUMP * scatter, LEAST_JUMP)
    jumps = (np.abs(np.diff(misses)[-last:]) > least) & (np.abs(misses[-last:]) > least)
    jumps |= np.abs(signal.x[-last:] - np.median(signal.x)) > 5 * np.ptp(signal.x[:-last])
    if not jumps.any():
        return 0
    rows = last - 2 * (int(jumps.argmax()) // 2)  # they come in pairs
    # The state that the curve ends near hardly jumps, but would still pull on it.
    while rows < last and np.abs(misses[-rows - 2 : -rows]).max() > OFF * scatter:
        rows += 2
    alike = np.abs(np.diff(signal.iq[-rows:])[::2]).max() < JUMP * scatter * np.ptp(signal.y)
    return 4 if rows == 2 and alike and last >= 4 else rows
