"""`ses report`."""

from pathlib import Path
from typing import Annotated

import typer

from ses_control.cli.options import DataFolder
from ses_control.cli.run_options import RunId, SetupOfRuns


def command(
    run_id: RunId = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT", help="Default: run-RUN.html")
    ] = None,
    setup: SetupOfRuns = None,
    data: DataFolder = None,
) -> None:
    """Write a stored run as one self-contained HTML page."""
    from ses_control.results.reading import load_run

    result = load_run(run_id, setup, data=data)
    output = output or Path(f"run-{result.run_id}.html")
    result.report(output)
    print(f"Wrote {output}")
