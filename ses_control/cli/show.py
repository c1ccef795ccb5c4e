"""`ses show`."""

from ses_control.cli.options import AsJson, DataFolder
from ses_control.cli.run_options import RunId, SetupOfRuns, print_result, warn_of


def command(
    run_id: RunId = None,
    setup: SetupOfRuns = None,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Print a stored run as `ses run` did."""
    from ses_control.results.reading import load_run

    result = load_run(run_id, setup, data=data)
    warn_of(result)
    print_result(result, as_json)
