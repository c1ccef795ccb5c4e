"""Dataclasses of arrays as plain values for JSON, to the last bit."""

from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, get_type_hints

import numpy as np

T = TypeVar("T")


def pack(value: Any) -> Any:
    """An array becomes its `shape` and its real parts `re`; a complex one has `im` too."""
    if is_dataclass(value):
        return {field.name: pack(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, np.ndarray):
        parts = {"re": value.real, "im": value.imag} if np.iscomplexobj(value) else {"re": value}
        return {"shape": value.shape, **{key: part.ravel().tolist() for key, part in parts.items()}}
    return value


def unpack(kind: type[T], packed: dict[str, Any]) -> T:
    hints = get_type_hints(kind)
    return kind(**{name: _value(hints[name], value) for name, value in packed.items()})


def unpack_array(packed: dict[str, Any]) -> Any:
    values = np.array(packed["re"], float).reshape(packed["shape"])
    return values + 1j * np.reshape(packed["im"], packed["shape"]) if "im" in packed else values


def _value(kind: Any, packed: Any) -> Any:
    if not isinstance(packed, dict):
        return packed
    return unpack(kind, packed) if isinstance(kind, type) else unpack_array(packed)
