"""A progress bar with the time left, on standard error."""

import sys
from typing import Any

from tqdm import tqdm

from ses_control.core.text import terminal

_FORMAT = "{desc}: {percentage:3.0f}%|{bar:24}| {n:,} of {total:,} {unit}, {remaining} left"


def progress_bar(label: str, unit: str, total: int, done: int = 0, **options: Any) -> Any:
    # A log file gets a line now and then; a terminal or a notebook redraws one.
    stream = terminal(sys.stderr)
    interval = 0.1 if stream.isatty() or "ipykernel" in sys.modules else 5.0
    return tqdm(
        file=stream,
        desc=label,
        unit=unit,
        total=total,
        initial=done,
        bar_format=_FORMAT,
        mininterval=interval,
        miniters=1,
        smoothing=0.1,
        **options,
    )
