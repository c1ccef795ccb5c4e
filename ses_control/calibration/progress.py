"""What a calibration shows while it runs, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from textwrap import indent

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

from ses_control.calibration.outcome import RoutineOutcome
from ses_control.calibration.report.tables import target_table
from ses_control.core.news import Progress as Told
from ses_control.core.news import is_watched, tell
from ses_control.core.text import terminal, visible

MOST_ROWS = 24  # of a routine's table; the report has them all


class Display:
    def __init__(self, shown: bool) -> None:
        self._console = Console(
            file=terminal(sys.stderr),
            markup=False,
            emoji=False,
            highlight=False,
            soft_wrap=True,
            quiet=not shown,
        )

    def say(self, text: str) -> None:
        self._console.print(visible(text, keep="\n"))

    @contextmanager
    def bar(
        self, label: str, total: int | None = None, unit: str = "shots"
    ) -> Iterator[Callable[[int], None]]:
        """Yields the function that advances it. Without a total it only shows that work goes on."""
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TimeElapsedColumn(),
            TimeRemainingColumn(),
        )
        hidden = is_watched() or not self._console.is_terminal
        with Progress(*columns, console=self._console, transient=True, disable=hidden) as progress:
            task = progress.add_task(visible(label), total=total)

            def advance(amount: int) -> None:
                progress.advance(task, amount)
                tell(progress=Told(label, int(progress.tasks[0].completed), total, unit))

            advance(0)
            yield advance

    def finished(self, outcome: RoutineOutcome, number: int, total: int) -> None:
        good = sum(target.status == "ok" for target in outcome.targets.values())
        run = "" if outcome.run_id is None else f", run {outcome.run_id}"
        version = "" if outcome.version is None else f", version {outcome.version}"
        tally = f"{good} of {len(outcome.targets)} ok, {outcome.shots:,} shots"
        self.say(f"[{number}/{total}] {visible(outcome.name)}: {tally}{run}{version}")
        if outcome.shots and 0 < len(outcome.targets) <= MOST_ROWS:
            self.say(indent(str(target_table(outcome)), "    "))
        for message, names in outcome.messages.items():
            statuses = "/".join(dict.fromkeys(outcome.targets[name].status for name in names))
            self.say(f"    {', '.join(names)} {statuses}: {message}")
