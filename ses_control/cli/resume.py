"""`ses resume`."""

from typing import Annotated

import typer

from ses_control.cli.options import AsJson, DataFolder
from ses_control.cli.run_options import SetupOfRuns, Watch, print_result, watched


def command(
    run_id: Annotated[
        int | None, typer.Argument(metavar="RUN", help="Default: the newest incomplete run.")
    ] = None,
    setup: SetupOfRuns = None,
    data: DataFolder = None,
    watch: Watch = False,
    as_json: AsJson = False,
) -> None:
    """Finish an interrupted run, with its stored experiment and device."""
    from ses_control.running.resume import resume

    with watched(watch):
        result = resume(run_id, setup, data=data)
    print_result(result, as_json)
