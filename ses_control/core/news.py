"""How far a run or a calibration has come, for whoever is watching it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

Listener = Callable[[Mapping[str, Any]], None]
"""It returns at once and never raises, since the measurement waits for it."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


class Progress(NamedTuple):
    """Of the present stage. Its `total` is None if that is not known."""

    label: str
    done: int
    total: int | None
    unit: str

    def __str__(self) -> str:
        count = f"{self.done:,} of {self.total:,} {self.unit}" if self.total else ""
        return ": ".join(filter(None, (self.label, count)))


def tell(**news: Any) -> None:
    """Each value replaces the last of its name. It may be read later, so it must not change."""
    if listener := _listener.get():
        listener(news)


def is_watched() -> bool:
    return _listener.get() is not None


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
