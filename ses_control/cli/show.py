"""`ses show`."""

from typing import Annotated

import typer

from ses_control.cli.options import AsJson, DataFolder
from ses_control.cli.output import print_json
from ses_control.cli.run_options import RunId, SetupOfRuns, print_result, warn_of


def command(
    run_id: RunId = None,
    setup: SetupOfRuns = None,
    data: DataFolder = None,
    watch: Annotated[
        bool,
        typer.Option(
            "--watch",
            help="First draw it until it ends. Without RUN, follow whatever is playing, a "
            "calibration too. Ctrl-C stops only the watching.",
        ),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Print a stored run as `ses run` did."""
    from ses_control.results.reading import load_run

    if watch:
        from ses_control.cli.watching.stored import follow_calibration, follow_run
        from ses_control.storage import data_folder
        from ses_control.storage.activity import calibrations

        folder = data_folder(setup, data)
        if playing := [each for each in calibrations(folder) if run_id in (None, each.run_id)]:
            follow_calibration(folder)
            _say_ended(playing[0].name, as_json)
            return
        run_id = follow_run(folder, run_id)
    result = load_run(run_id, setup, data=data)
    warn_of(result)
    print_result(result, as_json)


def _say_ended(plan: str, as_json: bool) -> None:
    if as_json:
        print_json({"plan": plan, "running": False})
    else:
        print(f"The calibration {plan} has ended. `ses history` lists what it changed.")
