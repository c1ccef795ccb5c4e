"""A lab's own table, in whichever form it has the readout, as a routine's fit takes it."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from ses_control.calibration.fits.signal import Signal
from ses_control.calibration.routine import Table
from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError, SesWarning
from ses_control.files.grid import Grid
from ses_control.files.table import TO_AMPLITUDE, TO_RADIANS, Columns, read_columns, read_if_headed

Headers = Mapping[str, Sequence[str]]

READOUT = {
    "i": ("i_v", "real", "re", "in-phase", "i quadrature", "real part"),
    "q": ("q_v", "imag", "im", "imaginary", "quadrature", "q quadrature", "imaginary part"),
    "magnitude": ("mag", "magn", "abs", "amplitude", "amp", "S21", "S21 mag", "S21 magnitude"),
    "phase": ("angle", "arg", "pha", "S21 phase"),
    "signal": (),
}
# The fullest first: a magnitude or a phase alone is not linear in the population.
FORMS = (
    ("i", "q"), ("magnitude", "phase"), ("signal", "phase"),
    ("signal",), ("i",), ("q",), ("magnitude",), ("phase",),
)  # fmt: skip
CONVERSIONS = {"magnitude": TO_AMPLITUDE, "signal": TO_AMPLITUDE, "phase": TO_RADIANS}
PLAUSIBLE = {"delay": (0, 0.1, "us"), "duration": (0, 1e-3, "ns"), "frequency": (1e5, 1e12, "GHz")}
ALIKE = 7.0  # a factor under √(180/π), between the noise of a phase and that of its magnitude


def read_table(path: str | PathLike[str], wanted: Headers) -> Table:
    table = _in_any_form(Path(path), wanted)
    for column, (low, high, unit) in PLAUSIBLE.items():
        # Calibration points may stand under any value.
        if column in table and not low <= (usual := np.percentile(abs(table[column]), 75)) <= high:
            raise InputError(
                f"{path}: {column} reaches {usual:g} in SI units, which is no value for a qubit. "
                f"Put the unit in the header, as in '{column} ({unit})'."
            )
    return table


def _in_any_form(path: Path, wanted: Headers) -> Table:
    """With `signal`, and `across` it if there are two quadratures; or with `i` and `q`."""
    if "signal" not in wanted and not wanted.keys() >= {"i", "q"}:
        return read_columns(path, wanted)
    readout = ("signal",) if "signal" in wanted else ("i", "q")
    others = {name: headers for name, headers in wanted.items() if name not in readout}
    grid, taken = Grid.read(path), {header for n, h in others.items() for header in (n, *h)}
    for form in (form for form in FORMS if not taken & set(form)):
        names = {n: [h for h in (*READOUT[n], *wanted.get(n, ())) if h not in taken] for n in form}
        if form == ("signal", "phase"):
            names["signal"] = []  # a population is no magnitude
        columns = read_if_headed(grid, others | names, CONVERSIONS)
        if columns.values and (quadratures := _quadratures(path, form, columns)):
            table = {name: columns.values[name] for name in others}
            return table | _as_wanted(quadratures, "signal" in wanted)
    return read_columns(path, wanted)


def _as_wanted(quadratures: list[FloatArray], as_signal: bool) -> dict[str, FloatArray]:
    i, q = (*quadratures, 0 * quadratures[0])[:2]
    if not as_signal:
        return {"i": i, "q": q}
    if len(quadratures) == 1:
        return {"signal": i}
    turned = Signal.of({"i": i, "q": q}, "i").iq
    return {"signal": turned.real, "across": turned.imag}


def _quadratures(path: Path, form: Sequence[str], columns: Columns) -> list[FloatArray]:
    """One or two. None if a `phase` beside a `signal` is not that of its readout."""
    first, *second = (columns.values[name] for name in form)
    if form[0] == "magnitude" and first.min() < 0:
        raise InputError(f"{path}: the magnitude is negative. If it is in dB, head it mag (dB).")
    if form[-1] != "phase":
        if form == ("magnitude",):
            _warn("A magnitude alone may bend the curve. If there is a phase, give that too.")
        return [first, *second]
    is_bare = "phase" in columns.bare
    if not second:
        return [
            np.unwrap(first, period=360 if is_bare and np.ptp(first) > 2 * np.pi else 2 * np.pi)
        ]
    (phase,) = second
    if is_bare and np.abs(phase).max() > 2 * np.pi and _is_as_noisy(first, np.radians(phase)):
        _warn("The phase has no unit. By its range and its noise, it is in degrees.")
        phase = np.radians(phase)
    elif is_bare and _is_as_noisy(first, phase):
        _warn("The phase has no unit. By its noise, it is in radians.")
    elif form[0] == "signal" and not _is_as_noisy(first, phase):
        _warn("The phase does not look like that of the signal. It is left out.")
        return []
    elif is_bare:
        raise InputError(
            f"{path}: the phase could be in degrees or radians. Head it phase (deg) or phase (rad)."
        )
    return [first * np.cos(phase), first * np.sin(phase)]


def _is_as_noisy(magnitude: FloatArray, radians: FloatArray) -> bool:
    """A readout's noise is about as large along its circle as across it."""
    if len(magnitude) < 8 or magnitude.min() < 0:
        return False
    across = np.median(np.abs(np.diff(magnitude, 3)))
    along = np.median(np.abs(np.diff(np.unwrap(radians), 3)) * magnitude[1:-2])
    return bool(across / ALIKE < along < across * ALIKE)


def _warn(note: str) -> None:
    warnings.warn(note, SesWarning, stacklevel=2)
