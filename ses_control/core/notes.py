"""Warnings that may come at every point of a sweep, each kept and shown once."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ses_control.core.errors import SesWarning


class Notes:
    def __init__(self) -> None:
        self._by_kind: dict[str, str] = {}
        self._shown = 0

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_kind.values())

    def add(self, note: str) -> None:
        # The figures in a note differ from point to point while it says the same.
        self._by_kind.setdefault(re.sub(r"\d[-+.,\de]*", "", note), note)

    @contextmanager
    def collected(self) -> Iterator[None]:
        """Hold back our own warnings. Even where warnings are errors, none can cost a batch."""
        with warnings.catch_warnings():
            warnings.simplefilter("always", SesWarning)
            show = warnings.showwarning

            def keep(message: Warning | str, category: type[Warning], *place: object) -> None:
                if issubclass(category, SesWarning):
                    self.add(str(message))
                else:
                    show(message, category, *place)  # type: ignore[arg-type]

            warnings.showwarning = keep  # type: ignore[assignment]
            yield

    def show(self) -> None:
        """Those not shown yet."""
        fresh, self._shown = list(self)[self._shown :], len(self._by_kind)
        for note in fresh:
            warnings.warn(note, SesWarning, stacklevel=4)
