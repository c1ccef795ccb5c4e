"""A progress bar with the time left, on standard error."""

import sys
from dataclasses import dataclass
from typing import Any, Self

from tqdm import tqdm

from ses_control.core.news import Progress, is_watched, tell
from ses_control.core.text import terminal

_FORMAT = "{desc}: {percentage:3.0f}%|{bar:24}| {n:,} of {total:,} {unit}, {remaining} left"


def progress_bar(label: str, unit: str, total: int, done: int = 0, **options: Any) -> Any:
    if is_watched():
        return _Told(label, unit, total, done)
    # A log file gets a line now and then; a terminal or a notebook redraws one.
    stream = terminal(sys.stderr)
    redraws = stream.isatty() or "ipykernel" in sys.modules
    if not (redraws or options.get("leave", True)):  # a log could not take it back
        options["disable"] = True
    return tqdm(
        file=stream,
        desc=label,
        unit=unit,
        total=total,
        initial=done,
        bar_format=_FORMAT,
        mininterval=0.1 if redraws else 5.0,
        miniters=1,
        smoothing=0.1,
        **options,
    )


@dataclass
class _Told:
    """In a bar's place, while a viewer draws one."""

    label: str
    unit: str
    total: int
    n: int

    def __enter__(self) -> Self:
        self.update(0)
        return self

    def __exit__(self, *_: object) -> None:
        tell(progress=None)

    def update(self, amount: int) -> None:
        self.n += amount
        tell(progress=Progress(self.label, self.n, self.total, self.unit))
