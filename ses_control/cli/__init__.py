"""The `ses` command.

Each command has a module, which imports anything heavy inside its function so that `ses --help`
stays quick.
"""

from collections.abc import Sequence
from typing import Annotated

import typer

from ses_control.cli import (
    calibrate,
    compile,
    export,
    fit,
    history,
    lab,
    rack,
    report,
    resume,
    run,
    runs,
    schema,
    show,
    waveforms,
)
from ses_control.cli.exits import GuardedGroup
from ses_control.cli.output import tolerate_narrow_encodings

app = typer.Typer(
    cls=GuardedGroup,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"]},
)

app.command("init")(lab.init)
app.command("check")(lab.check)
app.command("trace")(rack.trace)
app.command("park")(rack.park)
app.command("run")(run.command)
app.command("compile")(compile.command)
app.command("waveforms")(waveforms.command)
app.command("resume")(resume.command)
app.command("runs")(runs.command)
app.command("show")(show.command)
app.command("export")(export.command)
app.command("report")(report.command)
app.command("calibrate")(calibrate.calibrate)
app.command("history")(history.history)
app.command("rollback")(history.rollback)
app.command("adopt")(history.adopt)
app.command("fit")(fit.fit)
app.command("refit")(fit.refit)
app.command("schema")(schema.command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"ses-control {version('ses-control')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Control superconducting qubits in their single-excitation subspace.

    Exit status: 0 done, 1 a failure while running, 2 bad input.
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    tolerate_narrow_encodings()
    try:
        app(arguments, prog_name="ses")
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0
