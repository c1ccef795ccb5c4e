"""Vectors, square matrices and stacks of them, from nested lists, arrays or files."""

import io
import math
import sys
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationInfo

from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_DATA_BYTES, MAX_MATRIX_VALUES
from ses_control.files.labelled_matrix import read_labelled
from ses_control.files.location import LocatedError
from ses_control.files.text import file_error, read_bytes
from ses_control.files.units import comma_complaint, complex_or_none, quote

_FORMS = {
    1: "a list of numbers, as in [0.6, 0.8]",
    2: "a list of rows, as in [[0, 1], [1, 0]]",
    3: "one matrix for each time, in a list",
}
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")


@dataclass(frozen=True)
class ArrayReader:
    """Validates a field as a read-only array of finite numbers, whose matrices are square."""

    dimensions: int
    real: bool

    def read(self, value: Any, info: ValidationInfo) -> NDArray[Any]:
        context = info.context if isinstance(info.context, dict) else {}
        return _Reading(info.field_name or "matrix", self.real, context).array(
            value, self.dimensions
        )


def as_lists(array: NDArray[Any]) -> Any:
    """Nested lists as a file holds them, with every digit, and complex entries as text."""
    if not np.iscomplexobj(array) or not array.imag.any():
        return array.real.tolist()
    if array.ndim > 1:
        return [as_lists(part) for part in array]
    return [f"{z.real!r}{z.imag:+}j" if z.imag else z.real for z in array.tolist()]


@dataclass(frozen=True)
class _Reading:
    name: str
    real: bool
    context: dict[str, Any]
    """Shared by all the fields of one file: its folder, and how much has been read."""

    def array(self, value: Any, dimensions: int) -> NDArray[Any]:
        array = self._nested(value, dimensions, ())
        if array.ndim > 1 and array.shape[-1] != array.shape[-2]:
            raise self._error(
                (),
                f"has {array.shape[-2]} rows and {array.shape[-1]} columns. Make it square; "
                "decimals take a point, not a comma.",
            )
        self._refuse(~np.isfinite(array), array, "is not finite. Give a number.")
        if self.real and np.iscomplexobj(array):
            # Products of complex matrices leave rounding errors where they should be real.
            is_complex = abs(array.imag) > 1e-12 * abs(array).max()
            self._refuse(is_complex, array, "is complex, but must be real here. Correct it.")
            array = array.real
        array = np.array(array, float if self.real else complex, order="C")
        array.flags.writeable = False
        return array

    def _nested(self, value: Any, dimensions: int, at: tuple[int, ...]) -> NDArray[Any]:
        if isinstance(value, str | PathLike) and (not at or dimensions == 2):
            value = self._from_file(fspath(value), dimensions, at)
        elif hasattr(value, "__array__"):
            value = np.asarray(value)
        if isinstance(value, np.ndarray):
            if value.dtype.kind in "iufc":
                return self._shaped(value, dimensions, at)
            value = value.tolist()
        if not isinstance(value, list | tuple) or not value:
            found = "empty" if value in (None, [], ()) else quote(value)
            whole = _FORMS[dimensions + len(at)]
            raise self._error(at, f"is {found}. Give {self.name} as {whole}.")
        if dimensions == 1:
            self._spend(len(value), at)
            if set(map(type, value)) == {float}:
                return np.array(value)
            return np.array([self._entry(entry, (*at, i)) for i, entry in enumerate(value)])
        parts = [self._nested(part, dimensions - 1, (*at, i)) for i, part in enumerate(value)]
        self._check_even(parts, at)
        return np.array(parts)

    def _check_even(self, parts: list[NDArray[Any]], at: tuple[int, ...]) -> None:
        shapes = [part.shape for part in parts]
        usual = (len(parts),) if (len(parts),) in shapes else shapes[0]
        for index, shape in enumerate(shapes):
            if shape != usual:
                part = "Row" if len(shape) == 1 else "Matrix"
                raise LocatedError(
                    (*at, index),
                    f"{part} {index + 1} of {self._label(at)} has {_size(shape)} entries, but "
                    f"{part.lower()} {shapes.index(usual) + 1} has {_size(usual)}. Give each the "
                    "same number, with commas between them and a point for decimals.",
                )

    def _entry(self, entry: Any, at: tuple[int, ...]) -> complex:
        if isinstance(entry, list) and len(entry) == 1:  # a number in brackets, or a column
            entry = entry[0]
        if isinstance(entry, str):
            if (number := complex_or_none(entry)) is not None:
                return number
            if "," in entry:
                raise LocatedError(at, f"{self._label(at)} = {comma_complaint(entry)}")
        elif isinstance(entry, int | float | complex | np.number) and not isinstance(entry, bool):
            is_huge = isinstance(entry, int) and abs(entry) > sys.float_info.max
            return math.inf if is_huge else complex(entry)
        raise self._error(
            at,
            f"is {quote(entry)}, not a number. Write it as in 0.5, 5e-1 or 0.1-0.2j, without a "
            "unit, and with commas between entries.",
        )

    def _shaped(self, array: NDArray[Any], dimensions: int, at: tuple[int, ...]) -> NDArray[Any]:
        if dimensions == 1 and array.ndim == 2 and 1 in array.shape:
            array = array.ravel()
        if array.ndim != dimensions or not array.size:
            raise self._error(at, f"has shape {array.shape}. Give {_FORMS[dimensions]}.")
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
            raise self._error(
                at, f"is {quote(name)}. Give {_FORMS[dimensions]}, or a .npy or .csv file."
            )
        try:
            return _read_npy(path) if suffix == ".npy" else read_labelled(path, dimensions > 1)
        except InputError as error:
            raise LocatedError(at, f"{self._label(at)}: {error}") from None

    def _refuse(self, wrong: NDArray[np.bool_], array: NDArray[Any], complaint: str) -> None:
        if wrong.any():
            at = tuple(np.argwhere(wrong)[0].tolist())
            entry = array[at] if array[at].imag else array[at].real
            raise self._error(at, f"= {entry:g} {complaint}")

    def _label(self, at: tuple[int, ...]) -> str:
        return f"{self.name}[{','.join(str(index + 1) for index in at)}]" if at else self.name

    def _error(self, at: tuple[int, ...], complaint: str) -> LocatedError:
        return LocatedError(at, f"{self._label(at)} {complaint}")


def _size(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape))


def _read_npy(path: Path) -> NDArray[Any]:
    """The header is checked first: it may promise a pickle, or more than the file holds."""
    content = read_bytes(path, MAX_DATA_BYTES)
    file = io.BytesIO(content)
    try:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, by_column, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, by_column, dtype = np.lib.format.read_array_header_2_0(file)
        if dtype.kind in "iufc":
            values = np.frombuffer(content, dtype, offset=file.tell())
            return values.reshape(shape, order="F" if by_column else "C")
    # A damaged header fails in Python's tokenizer and parser, in many ways.
    except Exception:
        raise file_error(
            path, None, "This is not a whole .npy file. Save it again with numpy.save."
        ) from None
    held = "Python objects, which are never loaded" if dtype.hasobject else f"the type {dtype}"
    raise file_error(path, None, f"It holds {held}. Save an array of float or complex.")
