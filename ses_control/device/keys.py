"""Flat keys, which name one value of a Device however deep it lies: `q1.filters.0.tau`."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from typing import Any

from pydantic_core import to_jsonable_python

from ses_control.files.units import show

_FIELDS_IN = {
    "Hz": "g_max detuning_max parking_frequency idle_frequency fixed range strays bandwidth "
    "max_frequency anharmonicity readout_frequency strength pull_first pull_second frequency "
    "coupling shift_first shift_second to_first to_second direct frequency_noise "
    "resonator_coupling",
    "s": "delay tail_time pi_duration t1 t2 tau taus tap_time time_of_flight",
    "V": "limit sweet_spot flux_period zero period volts offset "
    "pi_amplitude readout_amplitude readout_threshold",
}
UNITS = {field: unit for unit, fields in _FIELDS_IN.items() for field in fields.split()}

Changes = Mapping[str, Any]
"""New values by flat key: `q1.t1`, `c1_2.curve`, `q1.filters.0.tau`, `crosstalk.q1.c1_2`."""


def show_value(key: str, value: Any, digits: int = 6) -> str:
    """A parameter with its unit. `key` is its field, or a flat key that ends in it."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, str):
        return value
    if isinstance(value, tuple | list):
        return f"[{', '.join(show_value(key, each, digits) for each in value)}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{k}: {show_value(k, v, digits)}' for k, v in value.items())}}}"
    field = next((word for word in reversed(key.split(".")) if not word.isdigit()), "")
    return show(value, "Hz" if "-" in field else UNITS.get(field, ""), digits)


def plain(value: Any) -> Any:
    """As numbers, lists and dicts, which is how a calibration version holds it."""
    if isinstance(value, float):
        return float(value)  # NaN too, so that it is refused
    return to_jsonable_python(value, fallback=lambda array: array.tolist())


def find(data: Any, path: Sequence[str]) -> Any:
    """In plain data. A path that leads nowhere is a KeyError."""
    for word in path:
        data = data[_place(data, word)]
    return data


def put(data: Any, path: Sequence[str], value: Any) -> None:
    holder = find(data, path[:-1])
    holder[path[-1] if isinstance(holder, dict) else _place(holder, path[-1])] = plain(value)


def leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Every value in plain data that holds no other, by its key. A list of numbers is one."""
    if isinstance(value, dict):
        for word, inner in value.items():
            yield from leaves(f"{key}.{word}", inner)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for place, inner in enumerate(value):
            yield from leaves(f"{key}.{place}", inner)
    else:
        yield key, value


def merged(old: Changes, new: Changes) -> dict[str, Any]:
    """The changes that do what both do in turn, with no key inside another's value."""
    values = deepcopy(dict(old))
    holders = {outer for key in values for outer in _outer_keys(key)}
    for key, value in new.items():
        if outer := next((outer for outer in _outer_keys(key) if outer in values), None):
            put(values[outer], key.removeprefix(f"{outer}.").split("."), value)
            continue
        if key in holders:
            values = {k: v for k, v in values.items() if not k.startswith(f"{key}.")}
        values[key] = plain(value)
        holders.update(_outer_keys(key))
    return values


def _outer_keys(key: str) -> list[str]:
    return [key[:place] for place, letter in enumerate(key) if letter == "."]


def _place(holder: Any, word: str) -> str | int:
    if isinstance(holder, dict) and word in holder:
        return word
    if isinstance(holder, list) and word.isdigit() and int(word) < len(holder):
        return int(word)
    raise KeyError(word)
