"""`ses report`."""

from pathlib import Path
from typing import Annotated

import typer

from ses_control.cli.options import DataFolder
from ses_control.cli.run_options import RunId, SetupOfRuns
from ses_control.core.errors import InputError

Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="OUT", help=".html, .png, .pdf or .svg. Default: run-RUN.html"
    ),
]


def command(
    run_id: RunId = None,
    output: Output = None,
    setup: SetupOfRuns = None,
    data: DataFolder = None,
    calibration: Annotated[
        bool, typer.Option("--calibration", help="Draw the setup's calibrated chip, not a run.")
    ] = False,
) -> None:
    """Write a stored run as one HTML page, or its main figure for a lab book.

    The figure names the run, its date and whether it was simulated. A sweep with logarithmic values
    gets a logarithmic axis. The run of a calibration routine gives its data, fitted again.
    """
    if not calibration:
        output = _of_run(run_id, output, setup, data)
    elif setup is None or run_id is not None:
        raise InputError("--calibration draws a setup's newest version. Give --setup, and no run.")
    else:
        from ses_control.calibration.report.device_figure import write_device_figure

        write_device_figure(setup, output := output or Path("calibration.png"))
    print(f"Wrote {output}")


def _of_run(run_id: int | None, output: Path | None, setup: Path | None, data: Path | None) -> Path:
    from ses_control.files.output import output_format
    from ses_control.results.reading import list_runs, load_run
    from ses_control.storage import data_folder

    entries = list_runs(setup, data=data)
    routines = {entry.run_id for entry in entries if entry.kind == "calibration"}
    if run_id is None and routines and not any(entry.planned for entry in entries):
        raise InputError(
            "These runs are all of calibration routines. Give the id of one, as `ses runs` lists "
            "them, or draw the calibrated chip with --calibration."
        )
    if run_id is not None and run_id in routines:
        from ses_control.calibration.offline import refit
        from ses_control.drawing.saving import FORMATS

        output_format(output := output or Path(f"run-{run_id}.png"), *FORMATS)
        refit(run_id, data_folder(setup, data), plot=output)
    else:
        result = load_run(run_id, setup, data=data)
        result.report(output := output or Path(f"run-{result.run_id}.html"))
    return output
