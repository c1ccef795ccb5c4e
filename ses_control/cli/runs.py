"""`ses runs`."""

from dataclasses import asdict

from ses_control.cli.options import AsJson, DataFolder
from ses_control.cli.output import print_json
from ses_control.cli.run_options import SetupOfRuns


def command(setup: SetupOfRuns = None, data: DataFolder = None, as_json: AsJson = False) -> None:
    """List the stored runs, those of calibrations included, and any that are still running."""
    from ses_control.report.summary import aligned
    from ses_control.report.table import Table
    from ses_control.results.reading import list_runs
    from ses_control.storage.activity import calibrations
    from ses_control.storage.database import data_folder

    folder = data_folder(setup, data)
    entries, plans = list_runs(data=folder), calibrations(folder)
    if as_json:
        runs = [
            asdict(entry) | {"time": entry.time and entry.time.isoformat()} for entry in entries
        ]
        playing = [{"name": plan.name, "time_left": plan.time_left} for plan in plans]
        print_json({"runs": runs, "calibrating": playing})
        return
    rows = []
    for entry in entries:
        shots = "" if entry.shots is None else f"{entry.shots:,}"
        if entry.shots != entry.planned:
            shots += f" of {entry.planned:,}"
        time = "" if entry.time is None else f"{entry.time:%Y-%m-%d %H:%M}"
        rows.append([str(entry.run_id), time, entry.kind, entry.status, shots, entry.name])
    print(aligned(Table("", ["run", "started", "kind", "status", "shots", "name"], rows, "><<<><")))
    for plan in plans:
        print(plan)
