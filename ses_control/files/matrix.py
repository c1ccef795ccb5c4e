"""Vectors, square matrices and stacks of them, from nested lists, arrays or files."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationInfo

from ses_control.core.errors import SesWarning
from ses_control.files.array_reading import Reading
from ses_control.files.location import LocatedError


@dataclass(frozen=True)
class ArrayReader:
    """Validates a field as a read-only array of finite numbers, whose matrices are square."""

    dimensions: int
    real: bool

    def read(self, value: Any, info: ValidationInfo) -> NDArray[Any]:
        if isinstance(value, Elements):
            return value.array
        reading = Reading(info.field_name or "matrix", self.real, _context(info))
        array = reading.array(value, self.dimensions)
        if True in reading.first:
            raise LocatedError(
                (at := reading.first[True]),
                f"{reading.label(at)} has a unit, but must be a plain number. Only a hamiltonian "
                "takes frequencies.",
            )
        for unit in sorted(reading.ignored):
            warnings.warn(
                f"The file of {reading.name} names {unit}, but {reading.name} takes plain numbers, "
                f"and they are used as they stand. Convert them, and remove {unit} from the file.",
                SesWarning,
                stacklevel=2,
            )
        return array

    def elements(
        self, data: dict[str, Any], key: str, info: ValidationInfo, *, by_heading: bool
    ) -> "Elements":
        """`data[key]`, which may be in frequencies: by its entries, `unit` or a file's heading."""
        reading = Reading(key, self.real, _context(info), data.get("unit"), by_heading)
        try:
            array = reading.array(data[key], self.dimensions)
            if len(reading.first) == 2:
                raise LocatedError(
                    (at := reading.first[False]),
                    f"{reading.label(at)} is plain, but {reading.label(reading.first[True])} has "
                    "a unit. Give every element but 0 its unit.",
                )
        except LocatedError as error:
            raise LocatedError((key, *error.at), error.message) from None
        return Elements(array, next(iter(reading.first), None), reading.ignored)


@dataclass(frozen=True)
class Elements:
    """An array that has been read."""

    array: NDArray[Any]
    in_hertz: bool | None
    """None for plain zeros, which suit any unit."""
    ignored_units: set[str]


def _context(info: ValidationInfo) -> dict[str, Any]:
    return info.context if isinstance(info.context, dict) else {}


def as_lists(array: NDArray[Any]) -> Any:
    """Nested lists as a file holds them, with every digit, and complex entries as text."""
    if not np.iscomplexobj(array) or not array.imag.any():
        return array.real.tolist()
    if array.ndim > 1:
        return [as_lists(part) for part in array]
    return [f"{z.real!r}{z.imag:+}j" if z.imag else z.real for z in array.tolist()]
