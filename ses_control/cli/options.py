"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_SHOTS


def _shots(text: str) -> int:
    """As in a file, so 1e4 will do."""
    from ses_control.files.units import read_count

    try:
        shots = read_count(text)
    except InputError as error:
        raise typer.BadParameter(str(error)) from None
    if not 1 <= shots <= MAX_SHOTS:
        raise typer.BadParameter(f"{text} is not from 1 to {MAX_SHOTS:,}.")
    return shots


ExperimentFile = Annotated[Path, typer.Argument(metavar="EXPERIMENT", help="An experiment file.")]
SetupFile = Annotated[Path, typer.Option("--setup", metavar="FILE", help="The setup file.")]
OptionalSetupFile = Annotated[
    Path | None,
    typer.Option("--setup", metavar="FILE", help="The setup file. Default: an ideal mock chip."),
]
Shots = Annotated[
    int | None,
    typer.Option("--shots", metavar="N", parser=_shots, help="In place of the file's."),
]
Seed = Annotated[
    int | None,
    typer.Option("--seed", metavar="S", min=0, help="The same seed gives the same random draws."),
]
DataFolder = Annotated[
    Path | None,
    typer.Option(
        "--data", metavar="DIR", help="Default: `data` beside the setup, or else `ses-data` here."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
