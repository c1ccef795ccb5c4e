"""What an experiment carries beside its values."""

import re
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from ses_control.core.errors import InputError, SesWarning
from ses_control.experiment.sweeps import Swept
from ses_control.files.document import Document
from ses_control.files.location import Location
from ses_control.files.numbering import Doubts

T = TypeVar("T")

# Of each part. The ends of a sweep come first, and an outer axis repeats an inner one's steps.
_REMEMBERED = 12
# From settings and values to the source and its result.
_Recent = dict[tuple[Hashable, Hashable], tuple[object, Any]]


@dataclass(frozen=True)
class Origin:
    """An experiment's file, and the work done on it so far, which its sweep's points share."""

    document: Document | None = None
    swept: Mapping[Location, Sequence[Swept]] = field(default_factory=dict)
    """In a point: for each varied step, the sweeps that vary it."""
    doubts: Doubts = field(default_factory=list)
    _results: dict[Location, _Recent] = field(default_factory=dict)
    _warned: set[tuple[Location, str]] = field(default_factory=set)

    def error(self, at: Location, message: str) -> InputError:
        return InputError(self._placed(at, message))

    def once(self, at: Location, source: object, settings: Hashable, work: Callable[[], T]) -> T:
        """`work()`, reused while `source` has the same values; its errors and notes name `at`."""
        recent = self._results.setdefault(at, {})
        # The same object is quicker to tell than the same values.
        for (known_settings, _), (known_source, known) in recent.items():
            if known_source is source and known_settings == settings:
                return known  # type: ignore[no-any-return]
        if (key := (settings, _values_of(source))) in recent:
            return recent[key][1]  # type: ignore[no-any-return]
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
        if len(recent) == _REMEMBERED:
            del recent[next(iter(recent))]
        recent[key] = source, result
        return result

    def _placed(self, at: Location, message: str) -> str:
        step = f"step {at[1] + 1}" if at[:1] == ("program",) and at[1:] else ""  # type: ignore[operator]
        if step and at[:2] in self.swept:
            sweeps = self.swept[at[:2]]
            values = ", ".join(sweep.axis.label(sweep.position) for sweep in sweeps)
            at, message = ("sweep", sweeps[0].number), f"In {step} at {values}: {message}"
        elif step and self.document is None:
            message = f"In {step}: {message}"
        return f"{self.document.place(at)}: {message}" if self.document else message


def _values_of(source: Any) -> Hashable:
    if isinstance(source, BaseModel):
        return type(source), *map(_values_of, vars(source).values())
    return source.tobytes() if isinstance(source, np.ndarray) else source


def _element_in(message: str) -> Location:
    """The row and column that a message names, as in `K[2,3]`."""
    match = re.search(r"\w\[(\d+(?:,\d+)*)\]", message)
    return tuple(int(number) - 1 for number in match[1].split(",")) if match else ()
