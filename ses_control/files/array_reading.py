"""The walk through nested lists, arrays and files that gives one array."""

import math
import sys
from dataclasses import dataclass, field, replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ses_control.core.errors import InputError
from ses_control.core.limits import LARGEST_NUMBER, MAX_MATRIX_VALUES
from ses_control.files.headings import QubitOrder, scales_named, units_named
from ses_control.files.kinds import kind_of
from ses_control.files.labelled_matrix import read_labelled
from ses_control.files.labels import Ordered, from_pandas
from ses_control.files.location import LocatedError
from ses_control.files.npy import read_npy
from ses_control.files.numbering import Doubt
from ses_control.files.shapes import FORMS, check_even
from ses_control.files.units import (
    HERTZ,
    TOO_LARGE,
    comma_complaint,
    complex_or_none,
    hertz_or_none,
    quote,
)

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")

Numbers = TypeVar("Numbers", complex, NDArray[Any])


@dataclass(frozen=True)
class Reading:
    name: str
    real: bool
    context: dict[str, Any]
    """Shared by all the fields of one file: its folder, its qubits, and how much has been read."""
    unit: str | None = None
    """That of plain numbers."""
    by_heading: bool = False
    """Whether a unit in a file's title or labels counts. If not, it is `ignored`."""
    ignored: set[str] = field(default_factory=set)
    doubts: list[Doubt] = field(default_factory=list)
    first: dict[bool, tuple[int, ...]] = field(default_factory=dict)
    """The first place found with a unit (True), and the first without one that is not 0."""

    def array(self, value: Any, dimensions: int) -> NDArray[Any]:
        if any(value is doubted for doubted, _ in self.context.get("doubts", ())):
            return value  # type: ignore[no-any-return]
        with np.errstate(over="ignore", invalid="ignore"):  # what overflows is refused below
            array = self._nested(value, dimensions, ())
        if array.ndim > 1 and array.shape[-1] != array.shape[-2]:
            raise self._error(
                (),
                f"has {array.shape[-2]} rows and {array.shape[-1]} columns. Make it square; "
                "decimals take a point, not a comma.",
            )
        self._refuse(~np.isfinite(array), array, "is not finite. Give a number.")
        self._refuse(
            np.maximum(abs(array.real), abs(array.imag)) > LARGEST_NUMBER, array, TOO_LARGE
        )
        if self.real and np.iscomplexobj(array):
            # Products of complex matrices leave rounding errors where they should be real.
            is_complex = abs(array.imag) > 1e-12 * abs(array).max()
            self._refuse(is_complex, array, "is complex, but must be real here. Correct it.")
            array = array.real
        array = np.array(array, float if self.real else complex, order="C")
        array.flags.writeable = False
        self.context.setdefault("doubts", []).extend((array, doubt) for doubt in self.doubts[:1])
        return array

    def _nested(self, value: Any, dimensions: int, at: tuple[int, ...]) -> NDArray[Any]:
        if isinstance(value, str | PathLike) and (not at or dimensions == 2):
            return self._shaped(self._from_file(fspath(value), dimensions, at), dimensions, at)
        if hasattr(value, "__array__"):
            value = self._from_object(value, at)
        if isinstance(value, np.ndarray):
            if value.dtype.kind in "iufc":
                return self._plain(self._shaped(value, dimensions, at), self.unit, at)
            value = value.tolist()
        if not isinstance(value, list | tuple) or not value:
            found = "empty" if value in (None, [], ()) else quote(value)
            whole = FORMS[dimensions + len(at)]
            raise self._error(at, f"is {found}. Give {self.name} as {whole}.")
        if dimensions == 1:
            self._spend(len(value), at)
            if set(map(type, value)) == {float}:
                return self._plain(np.array(value), self.unit, at)
            return np.array([self._entry(entry, (*at, i)) for i, entry in enumerate(value)])
        parts = [self._nested(part, dimensions - 1, (*at, i)) for i, part in enumerate(value)]
        check_even([part.shape for part in parts], at, self.label(at))
        return np.array(parts)

    def _entry(self, entry: Any, at: tuple[int, ...]) -> complex:
        if isinstance(entry, list) and len(entry) == 1:  # a number in brackets, or a column
            entry = entry[0]
        if isinstance(entry, str):
            if (number := complex_or_none(entry)) is not None:
                return self._plain(number, self.unit, at)
            if (number := hertz_or_none(entry)) is not None:
                self.first.setdefault(True, at)
                return number
            if "," in entry:
                raise LocatedError(at, f"{self.label(at)} = {comma_complaint(entry)}")
        elif isinstance(entry, int | float | complex | np.number) and not isinstance(entry, bool):
            is_huge = isinstance(entry, int) and abs(entry) > sys.float_info.max
            return math.inf if is_huge else self._plain(complex(entry), self.unit, at)
        raise self._error(
            at,
            f"is {quote(entry)}, not a number. Write it as in 0.5, 5e-1 or 0.1-0.2j, with commas "
            "between entries.",
        )

    def _plain(self, values: Numbers, unit: str | None, at: tuple[int, ...]) -> Numbers:
        if isinstance(values, np.ndarray):  # a narrow type would round or overflow in hertz
            values = values.astype(complex if np.iscomplexobj(values) else float, copy=False)
        if unit is not None:
            self.first.setdefault(True, at)
            scaled: Numbers = values * 10.0 ** HERTZ.powers[unit]
            return scaled
        if False not in self.first and np.any(values):
            self.first[False] = at
        return values

    def _shaped(self, array: NDArray[Any], dimensions: int, at: tuple[int, ...]) -> NDArray[Any]:
        if dimensions == 1 and array.ndim == 2 and 1 in array.shape:
            array = array.ravel()
        if array.ndim != dimensions or not array.size:
            raise self._error(at, f"has shape {array.shape}. Give {FORMS[dimensions]}.")
        self._spend(array.size, at)
        return array

    def _spend(self, values: int, at: tuple[int, ...]) -> None:
        self.context["values"] = self.context.get("values", 0) + values
        if self.context["values"] > MAX_MATRIX_VALUES:
            raise self._error(
                at, f"goes past the limit of {MAX_MATRIX_VALUES:,} entries in all. Use fewer."
            )

    def _from_file(self, name: str, dimensions: int, at: tuple[int, ...]) -> NDArray[Any]:
        # A path written on Windows should still work on the lab's Linux machine.
        path = Path(self.context.get("folder", ""), name.replace("\\", "/"))
        suffix = path.suffix.lower()
        if suffix not in (".npy", *_TEXT_SUFFIXES) or not name.isprintable():
            found = (
                f"{quote(name)}, {kind.noun}" if name and (kind := kind_of(path)) else quote(name)
            )
            raise self._error(at, f"is {found}. Give {FORMS[dimensions]}, or a .npy or .csv file.")
        try:
            if suffix == ".npy":
                return self._plain(read_npy(path), self.unit, at)
            return self._from_text(path, dimensions, at)
        except InputError as error:
            raise LocatedError(at, f"{self.label(at)}: {error}") from None

    def _from_object(self, value: Any, at: tuple[int, ...]) -> NDArray[Any]:
        try:
            table = from_pandas(value)
            if table is None:
                return np.asarray(value)
            return self._arranged(table, type(value).__name__).reshape(value.shape)
        except InputError as error:
            raise LocatedError(at, f"{self.label(at)}: {error}") from None

    def _arranged(self, entries: Ordered, source: str) -> NDArray[Any]:
        values, qubits = entries.values, entries.qubits
        self.context.setdefault("lines", {})[self.name] = entries.lines
        if not qubits or not set(values.shape) <= {1, len(qubits)}:
            return values
        whole_chip = QubitOrder(tuple(range(1, len(qubits) + 1)), "it must hold")
        order: QubitOrder = self.context.get("order", whole_chip)
        return order.arranged(values, qubits, source)

    def _from_text(self, path: Path, dimensions: int, at: tuple[int, ...]) -> NDArray[Any]:
        found = read_labelled(path, dimensions > 1)
        values, named = self._arranged(found.entries, path.name), units_named(found.words)
        self.ignored.update(scales_named(found.words))
        if found.doubt:
            complaint = f"{self.label(at)}: {path}: {found.doubt.complaint}"
            self.doubts.append(replace(found.doubt, complaint=complaint))
        if found.in_hertz:
            self.first.setdefault(True, at)
            return values
        if not (self.by_heading or self.unit):
            self.ignored.update(named)
            return self._plain(values, None, at)
        if len(units := named | {self.unit} if self.unit else named) > 1:
            raise InputError(f"Its unit is given as {' and '.join(sorted(units))}. Keep one.")
        return self._plain(values, next(iter(units), None), at)

    def _refuse(self, wrong: NDArray[np.bool_], array: NDArray[Any], complaint: str) -> None:
        if wrong.any():
            at = tuple(np.argwhere(wrong)[0].tolist())
            entry = array[at] if array[at].imag else array[at].real
            raise self._error(at, f"= {entry:g} {complaint}")

    def label(self, at: tuple[int, ...]) -> str:
        return f"{self.name}[{','.join(str(index + 1) for index in at)}]" if at else self.name

    def _error(self, at: tuple[int, ...], complaint: str) -> LocatedError:
        return LocatedError(at, f"{self.label(at)} {complaint}")
