"""A step or a sweep is written either in plain numbers or in a lab's units, and never in both."""

import math
import warnings
from collections.abc import Iterator
from typing import Any, Literal, get_args

from pydantic import ValidationInfo

from ses_control.core.errors import InputError, SesWarning
from ses_control.experiment.sampling import sample_function
from ses_control.files.location import LocatedError, Location
from ses_control.files.matrix import ArrayReader
from ses_control.files.units import HERTZ, SECONDS, Unit, quote, read_quantity, unit_of

FrequencyUnit = Literal["Hz", "kHz", "MHz", "GHz"]
Keys = dict[str, Any]


def in_si(data: Keys, keys: tuple[str, ...]) -> tuple[Keys, Unit | None]:
    """The numbers and lists under `keys` in SI, and the unit that all but zeros must share."""
    entries = dict(_entries(data, keys))
    example, unit = next(((x, u) for x in entries.values() if (u := unit_of(x))), (None, None))
    if unit is None:
        return data, None
    converted: Keys = {}
    for at, entry in entries.items():
        try:
            number = read_quantity(entry, unit)
        except InputError as error:
            raise LocatedError(at, f"{at[0]}: {error}") from None
        if number and unit_of(entry) is None:
            raise LocatedError(
                at, f"{quote(entry)} is plain, but {quote(example)} has a unit. Give each its unit."
            )
        key = str(at[0])
        converted[key] = number if len(at) == 1 else [*converted.get(key, ()), number]
    return data | converted, unit


def in_si_with_unit(given: Keys, keys: tuple[str, ...]) -> Keys:
    """The same, with the unit under the key `unit`, where a dump has it too."""
    data, unit = in_si(given, keys)
    return data if unit is None else data | {"unit": unit.symbol}


def check_frequency_unit(data: Keys) -> None:
    if data.get("unit") not in (None, *get_args(FrequencyUnit)):
        raise LocatedError(
            ("unit",), f"{quote(data['unit'])} is no unit of frequency. Give Hz, kHz, MHz or GHz."
        )


def hamiltonian_in_si(given: Keys, key: str, reader: ArrayReader, info: ValidationInfo) -> Keys:
    """A step with its matrix read. With units, that is in hertz and its `key` in seconds."""
    check_frequency_unit(given)
    data, clock = in_si(given, (key,))
    if clock not in (None, SECONDS):
        raise LocatedError((key,), f"{key} is {clock.measures}. Give a time, as in 50 ns.")
    if callable(H := data["hamiltonian"]):
        scale = 2 * math.pi * 10.0 ** HERTZ.powers[data["unit"]] if data.get("unit") else 1.0
        times, matrices = sample_function(H, data[key], scale)
        data = data | {"hamiltonian": matrices, key: times}
    elements = reader.elements(data, "hamiltonian", info, by_heading=clock is not None)
    if clock and elements.in_hertz is False:
        raise LocatedError(
            (key,),
            f"{key} has a unit, but H has none. Give its elements as in 10 MHz, or add "
            f"`unit: MHz`. With a plain {key}, the step is exp(−iHt) with ħ = 1.",
        )
    if elements.in_hertz and not clock and any(time for _, time in _entries(data, (key,))):
        raise LocatedError((key,), f"H has units, but {key} has none. Give it one, as in 50 ns.")
    for unit in sorted(elements.ignored_units & HERTZ.powers.keys()):
        warnings.warn(
            f"The Hamiltonian's file names {unit}, but its {key} is plain, so the step is "
            f"exp(−iHt) with ħ = 1. To have it in {unit}, give a time such as 50 ns.",
            SesWarning,
            stacklevel=2,
        )
    return data | {"hamiltonian": elements, "unit": "Hz" if clock or elements.in_hertz else None}


def _entries(data: Keys, keys: tuple[str, ...]) -> Iterator[tuple[Location, Any]]:
    for key in keys:
        value = data.get(key)
        value = value.tolist() if value is not None and hasattr(value, "tolist") else value
        if isinstance(value, list | tuple):
            yield from (((key, index), entry) for index, entry in enumerate(value))
        elif value is not None:
            yield (key,), value
