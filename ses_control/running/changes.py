"""How one setup differs from another."""

from collections.abc import Iterator
from typing import Any

from ses_control.setup import Setup


def first_change(then: Setup, now: Setup, exclude: set[str]) -> str | None:
    """Such as "timing.reset was 0.1, is 0.2". Top-level keys in `exclude` do not count."""
    before, after = (each.model_dump(mode="json", exclude=exclude) for each in (then, now))
    return next(_changes(before, after, ""), None)


def _changes(before: Any, after: Any, at: str) -> Iterator[str]:
    if isinstance(before, dict) and isinstance(after, dict):
        for key in before | after:
            yield from _changes(before.get(key), after.get(key), f"{at}.{key}".lstrip("."))
    elif before != after:
        is_large = any(isinstance(value, dict | list) for value in (before, after))
        yield f"{at} differs" if is_large else f"{at} was {before}, is {after}"
