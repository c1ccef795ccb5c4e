"""`ses show --watch`: following what another process plays into a data folder."""

import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from ses_control.calibration import records
from ses_control.calibration.offline import stored_routine
from ses_control.calibration.outcome import attempt
from ses_control.cli.watching.follow import follow
from ses_control.cli.watching.screen import Screen
from ses_control.cli.watching.view import last_picture
from ses_control.core.errors import InputError, RunError
from ses_control.core.text import terminal
from ses_control.results.reading import load_run
from ses_control.storage import open_database
from ses_control.storage.activity import activities, calibrations

REREAD = 2.0  # seconds, for a routine's data


def follow_run(folder: Path, run_id: int | None) -> int:
    """Until it is over, and its last picture stays. By default one that plays, or the newest."""
    playing = [each.run_id or 0 for each in activities(folder) if each.kind != records.KIND]
    run_id = load_run(run_id or max(playing, default=0) or None, data=folder).run_id
    screen, news = Screen(terminal(sys.stderr)), {"run": (folder, run_id)}
    follow(screen, lambda: news if run_id in [a.run_id for a in activities(folder)] else None)
    terminal(sys.stderr).write(last_picture(news, screen))
    return run_id


def follow_calibration(folder: Path) -> None:
    """Fits are not stored, so they are made again; but not the slow ones of a whole chip."""
    shown, read = None, -REREAD

    def news() -> dict[str, Any] | None:
        nonlocal shown, read
        if (own := next(iter(calibrations(folder)), None)) is None:
            return None
        fresh: dict[str, Any] = {"plan": (folder, own.name, 0)}
        if own.run_id is None or time.monotonic() < read + REREAD:
            return fresh
        read = time.monotonic()
        # As for a dataset that is just being made, or a lab's own routine.
        with suppress(InputError, RunError), open_database(folder, create=False) as database:
            record = records.read_record(database, own.run_id)
            if (state := (own.run_id, len(record.columns["target"]))) != shown:
                shown, fresh = state, fresh | _fitted(record, own.run_id)
        return fresh

    follow(Screen(terminal(sys.stderr)), news)


def _fitted(record: records.Record, run_id: int) -> dict[str, Any]:
    name, routine = stored_routine(record, run_id)
    tables = records.by_target(record.columns) if routine.scope != "chip" else {}
    fits = {}
    for target, table in tables.items():
        with (
            suppress(Exception),
            warnings.catch_warnings(action="ignore"),
        ):  # a routine need not expect half of its data
            fits[target] = attempt(routine, table, target, record.device).fit
    return {
        "routine": (f"{name}, run {run_id}", routine, 0),
        "batches": (record.columns,),
        "fits": fits,
    }
