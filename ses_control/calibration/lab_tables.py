"""A lab's own CSV as a routine's table, in whichever form its readout was saved."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike

import numpy as np

from ses_control.calibration.curve_fit import Signal
from ses_control.calibration.routine import FitError, Routine, Table
from ses_control.core.errors import InputError, SesWarning
from ses_control.files.table import read_columns, read_if_headed

Headers = Mapping[str, Sequence[str]]

QUADRATURES = {"i": ("i_v", "real", "re"), "q": ("q_v", "imag", "im")}
POLAR = {"magnitude": ("mag", "abs"), "phase": ("angle", "arg")}
PLAUSIBLE = {"delay": (0, 0.1, "us"), "duration": (0, 1e-3, "ns"), "frequency": (1e5, 1e12, "GHz")}
MOST_REFERENCE_ROWS = 4
OFF_THE_CURVE = 8  # times the scatter of the other rows


def read_table(path: str | PathLike[str], wanted: Headers) -> Table:
    table = _in_any_form(path, wanted)
    if "signal" in wanted:
        table = {**table, "signal": Signal.of(table, next(iter(wanted))).y}
    for column, (low, high, unit) in PLAUSIBLE.items():
        if column in table and not low <= (largest := abs(table[column]).max()) <= high:
            raise InputError(
                f"{path}: {column} reaches {largest:g} in SI units, which is no value for a qubit. "
                f"Put the unit in the header, as in '{column} ({unit})'."
            )
    return table


def _in_any_form(path: str | PathLike[str], wanted: Headers) -> Table:
    others = {name: wanted[name] for name in wanted if name not in ("signal", *QUADRATURES)}
    if len(others) == len(wanted):
        return read_columns(path, wanted)
    # The magnitude alone is not linear in the population, so a phase beside it comes first.
    if polar := read_if_headed(path, others | POLAR, angles={"phase"}):
        iq = polar.pop("magnitude") * np.exp(1j * polar.pop("phase"))
        return polar | {"i": iq.real, "q": iq.imag}
    if table := read_if_headed(path, wanted) or read_if_headed(path, others | QUADRATURES):
        return table
    if "signal" not in wanted and (one := read_if_headed(path, others | {"i": QUADRATURES["i"]})):
        return one | {"q": np.zeros(len(one["i"]))}
    return read_columns(path, wanted)


def without_reference_rows(routine: Routine, table: Table) -> Table:
    """Many labs end a sweep with the ground and the excited state, under made-up values of x."""
    if len(table.get("signal", ())) <= 3 * MOST_REFERENCE_ROWS:
        return table
    signal = Signal.of(table, next(iter(routine.csv_columns)))
    try:
        fit = routine.fit(_first_rows(table, MOST_REFERENCE_ROWS), "", None)
    except FitError:
        return table
    if "curve" not in fit.details:
        return table
    misses = np.abs(signal.y - fit.details["curve"](signal.x))
    scatter = np.sqrt(np.mean(misses[:-MOST_REFERENCE_ROWS] ** 2))
    off = misses[-MOST_REFERENCE_ROWS:] > max(OFF_THE_CURVE * scatter, np.ptp(signal.y) / 8)
    if not off.any():
        return table
    rows = MOST_REFERENCE_ROWS - 2 * (int(off.argmax()) // 2)  # they come in pairs
    note = f"The last {rows} rows jump off the curve, as calibration points do. They are left out."
    warnings.warn(note, SesWarning, stacklevel=3)
    return _first_rows(table, rows)


def _first_rows(table: Table, all_but: int) -> Table:
    return {name: column[:-all_but] for name, column in table.items()}
