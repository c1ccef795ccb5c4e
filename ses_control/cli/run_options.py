"""What the commands for runs share."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ses_control.cli.output import print_json

if TYPE_CHECKING:
    from ses_control.results.result import Result

RunId = Annotated[
    int | None, typer.Argument(metavar="RUN", help="A run's id. Default: the newest.")
]
SetupOfRuns = Annotated[
    Path | None, typer.Option("--setup", metavar="FILE", help="The setup that the runs used.")
]
Watch = Annotated[
    bool,
    typer.Option(
        "--watch",
        help="Draw the data in the terminal as they arrive. If it closes, the work goes on.",
    ),
]


def watched(watch: bool) -> AbstractContextManager[None]:
    if not watch:
        return nullcontext()
    from ses_control.cli.watching.shield import watching

    return watching()


def print_result(result: "Result", as_json: bool) -> None:
    from ses_control.report import document, summary

    if as_json:
        print_json(document.as_json(result))
    else:
        print(summary.as_text(result))


def warn_of(result: "Result") -> None:
    """Whatever the run warned of, again, and whether it is incomplete."""
    import warnings

    from ses_control.core.errors import SesWarning

    unfinished = f"Run {result.run_id} is incomplete. `ses resume {result.run_id}` finishes it."
    if result.running:
        unfinished = f"Run {result.run_id} is still {result.status}. `ses show --watch` follows it."
    for note in (*result.notes, *[unfinished] * (not result.complete)):
        warnings.warn(note, SesWarning, stacklevel=2)
