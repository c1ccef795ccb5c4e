"""`ses runs`."""

from dataclasses import asdict

from ses_control.cli.options import AsJson, DataFolder
from ses_control.cli.output import print_json
from ses_control.cli.run_options import SetupOfRuns


def command(setup: SetupOfRuns = None, data: DataFolder = None, as_json: AsJson = False) -> None:
    """List the stored runs, those of calibrations included."""
    from ses_control.report.summary import aligned
    from ses_control.report.table import Table
    from ses_control.results.reading import list_runs

    entries = list_runs(setup, data=data)
    if as_json:
        runs = [
            asdict(entry) | {"time": entry.time and entry.time.isoformat()} for entry in entries
        ]
        print_json({"runs": runs})
        return
    rows = []
    for entry in entries:
        shots = "" if entry.shots is None else f"{entry.shots:,}"
        if entry.shots != entry.planned:
            shots += f" of {entry.planned:,}"
        time = "" if entry.time is None else f"{entry.time:%Y-%m-%d %H:%M}"
        status = "complete" if entry.complete else "incomplete"
        rows.append([str(entry.run_id), time, entry.kind, status, shots, entry.name])
    print(aligned(Table("", ["run", "started", "kind", "status", "shots", "name"], rows, "><<<><")))
