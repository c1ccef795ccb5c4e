"""Pydantic's findings as one message that gives the cause, the value, the limit and the remedy."""

import operator
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, Tag, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from ses_control.files.location import LocatedError, Location
from ses_control.files.units import PLAIN, Unit, quote, read_quantity, show, split_quantity

_BOUNDS = {
    "gt": (operator.gt, "more than"),
    "ge": (operator.ge, "at least"),
    "lt": (operator.lt, "less than"),
    "le": (operator.le, "at most"),
}
_WANTED = {
    "bool": "true or false",
    "dict": "`key: value` entries",
    "model": "`key: value` entries",
    "list": "a list, such as [a, b] or lines that start with `- `",
    "tuple": "a list, such as [a, b] or lines that start with `- `",
    "string": "text, in quotes if it looks like a number",
    "int": "a whole number",
    "float": "a number",
}


def explain(error: ValidationError, model: type[BaseModel]) -> LocatedError:
    # A misspelt key is also a missing one, and the misspelling is the cause.
    detail = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    at, expected = _follow(model, detail["loc"])
    name = _name(at)
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, LocatedError):
        return LocatedError((*at, *cause.at), cause.message)
    if detail["type"] in ("extra_forbidden", "invalid_key"):
        keys = _follow(model, detail["loc"][:-1])[1].keys()
        return LocatedError(at, unknown_key(at[-1], keys))
    if detail["type"] == "missing":
        return LocatedError(at, f"{name} is missing. Add it.")
    if at[-1:] == ("format",) and isinstance(detail["input"], int):
        found = quote(detail["input"])
        return LocatedError(
            at, f"This ses-control cannot read format {found}. Upgrade it, or use 1."
        )
    message = str(cause) if isinstance(cause, Exception) else _complaint(detail, expected)
    return LocatedError(at, f"{name}: {message}" if name else message)


def unknown_key(key: object, known: Iterable[str]) -> str:
    if ":" in str(key):
        return f"Unknown key {quote(key)}. Put a space after the colon."
    return f"Unknown key {quote(key)}. {suggestion(key, known)}"


def suggestion(word: object, known: Iterable[str]) -> str:
    spellings = {name.lower(): name for name in known}
    if nearest := get_close_matches(str(word).lower(), spellings, n=1):
        return f"Did you mean {spellings[nearest[0]]}?"
    return f"Use one of: {', '.join(spellings.values())}." if spellings else "Remove it."


@dataclass(frozen=True)
class _Expected:
    """The types that a value may have, and the annotations on them."""

    types: tuple[Any, ...]
    marks: tuple[Any, ...]

    @classmethod
    def of(cls, annotations: Iterable[Any]) -> "_Expected":
        types: list[Any] = []
        marks: list[Any] = []
        pending = list(annotations)
        while pending:
            annotation = pending.pop(0)
            if isinstance(annotation, FieldInfo):
                pending.append(annotation.annotation)
                marks += annotation.metadata
            elif get_origin(annotation) is Annotated:
                pending.append(annotation.__origin__)
                for mark in annotation.__metadata__:
                    marks += mark.metadata if isinstance(mark, FieldInfo) else [mark]
            elif get_origin(annotation) in (Union, UnionType):
                pending += get_args(annotation)
            else:
                types.append(annotation)
        return cls(tuple(types), tuple(marks))

    def models(self) -> list[type[BaseModel]]:
        return [kind for kind in self.types if hasattr(kind, "model_fields")]

    def fields(self) -> Iterator[tuple[str, FieldInfo]]:
        for model in self.models():
            yield from ((info.alias or name, info) for name, info in model.model_fields.items())

    def keys(self) -> list[str]:
        return [key for key, _ in self.fields()]

    def member(self, tag: str | int) -> "_Expected | None":
        """The member of a union that pydantic has put in a location, if `tag` is one."""
        for model in self.models() if len(self.types) > 1 else ():
            literals = (get_args(info.annotation) for info in model.model_fields.values())
            if tag == model.__name__ or (tag,) in literals:
                return _Expected.of([model])
        is_label = isinstance(tag, str) and re.fullmatch(r"[a-z-]+\[.*\]|int|float|str|bool", tag)
        is_tag = any(isinstance(mark, Tag) and mark.tag == tag for mark in self.marks)
        return self if len(self.types) > 1 and (is_label or is_tag) else None

    def inside(self, key: str | int) -> "_Expected":
        fields = [info for name, info in self.fields() if name == key]
        items = [
            get_args(kind)[-1 if get_origin(kind) is dict else 0]
            for kind in self.types
            if get_origin(kind) in (dict, list, tuple) and get_args(kind)
        ]
        return _Expected.of(fields or items)


def _follow(model: type[BaseModel], location: Location) -> tuple[Location, _Expected]:
    """A location without pydantic's names for union members, and what belongs there."""
    at: list[str | int] = []
    expected = _Expected.of([model])
    for key in location:
        if member := expected.member(key):
            expected = member
        else:
            at.append(key)
            expected = expected.inside(key)
    return tuple(at), expected


def _name(at: Location) -> str:
    """`q1.t1`, or `program[2].t_qc`, counting from 1."""
    words = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in at)
    return ".".join(words.lstrip(".").split(".")[-2:])


def _complaint(detail: ErrorDetails, expected: _Expected) -> str:
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    if context.keys() & _BOUNDS.keys():
        return _out_of_bounds(value, context, expected)
    if kind in ("literal_error", "enum", "union_tag_invalid"):
        choices = context.get("expected") or context["expected_tags"]
        value = context.get("tag", value)
        known = [choice.strip("'") for choice in re.split(", | or ", choices)]
        if str(value) in known:
            return f"{quote(value)} is of the wrong type. Add or remove the quotes around it."
        return f"{quote(value)} is not known. {suggestion(value, known)}"
    if kind in ("too_short", "too_long"):
        limit = context.get("min_length") or context["max_length"]
        side = "at least" if kind == "too_short" else "at most"
        return f"The number of entries is {len(value)}. Give {side} {limit}."
    if kind.endswith(("_type", "_parsing")) and (wanted := _WANTED.get(kind.split("_")[0])):
        return f"Found {quote(value)}. Give {wanted}."
    return f"Found {quote(value)}. {detail['msg'].replace(' after validation', '')}."


def _out_of_bounds(value: Any, broken: dict[str, Any], expected: _Expected) -> str:
    unit = next((mark for mark in expected.marks if isinstance(mark, Unit)), PLAIN)
    bounds = {
        name: limit
        for name in _BOUNDS
        for limit in (broken.get(name), *(getattr(mark, name, None) for mark in expected.marks))
        if limit is not None
    }
    number = value if isinstance(value, int) and abs(value) < 1e18 else read_quantity(value, unit)
    allowed = " and ".join(
        f"{_BOUNDS[name][1]} {show(limit, unit.symbol)}" for name, limit in bounds.items()
    )
    message = f"{show(number, unit.symbol, 10)} is out of range. Give {allowed}."
    parts = split_quantity(str(value))
    if not unit.symbol or parts is None or parts[1]:
        return message
    fitting = [
        f"{number:.10g} {spelling}"
        for spelling, power in list(unit.powers.items())[:3]
        if all(_BOUNDS[name][0](number * 10.0**power, limit) for name, limit in bounds.items())
    ]
    if not fitting:
        return message
    return f"{message} A bare number is in {unit.symbol}: did you mean {' or '.join(fitting[:2])}?"
