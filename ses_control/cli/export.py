"""`ses export`."""

from pathlib import Path
from typing import Annotated

import typer

from ses_control.cli.options import DataFolder
from ses_control.cli.run_options import RunId, SetupOfRuns, warn_of


def command(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help=".csv or .nc")],
    run_id: RunId = None,
    setup: SetupOfRuns = None,
    data: DataFolder = None,
    histogram: Annotated[
        bool, typer.Option("--histogram", help="In a .csv, the counts in place of the occupations.")
    ] = False,
) -> None:
    """Write a stored run as CSV or netCDF."""
    from ses_control.results.reading import load_run

    result = load_run(run_id, setup, data=data)
    warn_of(result)
    result.export(output, histogram=histogram)
    print(f"Wrote {output}")
