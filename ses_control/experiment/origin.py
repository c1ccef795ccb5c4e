"""What an experiment carries beside its values."""

import re
import warnings
from collections import deque
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from ses_control.core.errors import InputError, SesWarning
from ses_control.files.document import Document
from ses_control.files.location import Location

T = TypeVar("T")

# Of each part. The ends of a sweep come first, and an outer axis repeats an inner one's steps.
_REMEMBERED = 12


@dataclass(frozen=True)
class Origin:
    """An experiment's file, and the work done on it so far, which its sweep's points share."""

    document: Document | None = None
    swept: Mapping[Location, tuple[int, str]] = field(default_factory=dict)
    """In a point: for each varied step, the number of its sweep and the values it has here."""
    _results: dict[Location, deque[tuple[object, Hashable, Any]]] = field(default_factory=dict)
    _warned: set[tuple[Location, str]] = field(default_factory=set)

    def error(self, at: Location, message: str) -> InputError:
        return InputError(self._placed(at, message))

    def once(self, at: Location, source: object, settings: Hashable, work: Callable[[], T]) -> T:
        """`work()`, reused while `source` has the same values; its errors and notes name `at`."""
        recent = self._results.setdefault(at, deque(maxlen=_REMEMBERED))
        for known_source, known_settings, known in recent:
            if known_settings == settings and _is_same(known_source, source):
                return known  # type: ignore[no-any-return]
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always", SesWarning)
            try:
                result = work()
            except InputError as error:
                raise self.error((*at, *_element_in(str(error))), str(error)) from None
        for note in notes:
            # The figures in a note may differ from point to point while it says the same.
            if (kind := (at, re.sub(r"[-+.\de]+", "", str(note.message)))) not in self._warned:
                warnings.warn(self._placed(at, str(note.message)), note.category, stacklevel=2)
                self._warned.add(kind)
        recent.appendleft((source, settings, result))
        return result

    def _placed(self, at: Location, message: str) -> str:
        step = f"step {at[1] + 1}" if at[:1] == ("program",) and at[1:] else ""  # type: ignore[operator]
        if step and at[:2] in self.swept:
            number, values = self.swept[at[:2]]
            at, message = ("sweep", number), f"In {step} at {values}: {message}"
        elif step and self.document is None:
            message = f"In {step}: {message}"
        return f"{self.document.place(at)}: {message}" if self.document else message


def _is_same(first: Any, second: Any) -> bool:
    if first is second or type(first) is not type(second):
        return first is second
    if isinstance(first, BaseModel):
        return all(_is_same(value, vars(second)[key]) for key, value in vars(first).items())
    return bool(np.array_equal(first, second) if isinstance(first, np.ndarray) else first == second)


def _element_in(message: str) -> Location:
    """The row and column that a message names, as in `K[2,3]`."""
    match = re.search(r"\w\[(\d+(?:,\d+)*)\]", message)
    return tuple(int(number) - 1 for number in match[1].split(",")) if match else ()
