"""What an experiment carries beside its values."""

import re
import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ses_control.core.errors import InputError, SesWarning
from ses_control.files.document import Document
from ses_control.files.location import Location

T = TypeVar("T")


@dataclass(frozen=True)
class Origin:
    """An experiment's file, and the work done on it so far, which its sweep's points share."""

    document: Document | None = None
    swept: Mapping[Location, tuple[int, str]] = field(default_factory=dict)
    """In a point: for each varied step, the number of its sweep and the values it has here."""
    _results: dict[Location, tuple[object, Hashable, Any]] = field(default_factory=dict)
    _warned: set[tuple[Location, str]] = field(default_factory=set)

    def error(self, at: Location, message: str) -> InputError:
        return InputError(self._placed(at, message))

    def once(self, at: Location, source: object, settings: Hashable, work: Callable[[], T]) -> T:
        """`work()`, reused while `source` is the same object; its errors and notes name `at`."""
        last_source, last_settings, last = self._results.get(at, (None, None, None))
        if last_source is source and last_settings == settings:
            return last  # type: ignore[no-any-return]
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
        self._results[at] = (source, settings, result)
        return result

    def _placed(self, at: Location, message: str) -> str:
        step = f"step {at[1] + 1}" if at[:1] == ("program",) and at[1:] else ""  # type: ignore[operator]
        if at[:2] in self.swept:
            number, values = self.swept[at[:2]]
            at, message = ("sweep", number), f"In {step} at {values}: {message}"
        elif step and self.document is None:
            message = f"In {step}: {message}"
        return f"{self.document.place(at)}: {message}" if self.document else message


def _element_in(message: str) -> Location:
    """The row and column that a message names, as in `K[2,3]`."""
    match = re.search(r"\w\[(\d+(?:,\d+)*)\]", message)
    return tuple(int(number) - 1 for number in match[1].split(",")) if match else ()
