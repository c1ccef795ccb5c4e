"""What a database holds, a line for each dataset. One that is damaged does not hide the rest."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from qcodes.dataset.sqlite.connection import AtomicConnection

from ses_control.core.errors import RunError
from ses_control.storage.activity import Activity
from ses_control.storage.record import DRY_RUN, FORMAT, RUN
from ses_control.storage.stored import Entry, reading_run, run_ids, shots_in, tag_columns

FOREIGN = "other"
Playing = Mapping[str | None, Activity]
"""By the guid of the dataset that each is filling."""

_LISTED = (
    *("run_timestamp", "ses_kind", "name", "is_completed"),
    *("guid", "ses_shots", "ses_format", "result_table_name"),
)
_DOCUMENTS = ("ses_experiment", "ses_program", "ses_setup", "ses_device")


def entries(connection: AtomicConnection, playing: Playing) -> list[Entry]:
    present = tag_columns(connection)
    listed = [name if name in present else "NULL" for name in _LISTED]
    # Parsing every run would take too long. This finds what is cut short or overwritten.
    whole = " AND ".join(f"{tag} LIKE '{{%}}'" if tag in present else "0" for tag in _DOCUMENTS)
    query = f"SELECT {', '.join(listed)}, {whole} FROM runs WHERE run_id = ?"
    return [_entry(connection, query, run_id, playing) for run_id in run_ids(connection)]


def local_time(timestamp: float | None) -> datetime | None:
    return None if timestamp is None else datetime.fromtimestamp(round(timestamp)).astimezone()


def _entry(connection: AtomicConnection, query: str, run_id: int, playing: Playing) -> Entry:
    entry = Entry(run_id, None, FOREIGN, "", False, None, None)
    try:
        with reading_run(run_id):
            row = connection.execute(query, (run_id,)).fetchone()
            time, kind, name, complete, guid, planned, format_, table, is_whole = row
            about = local_time(time), str(kind or FOREIGN), str(name), bool(complete)
            entry = Entry(run_id, *about, None, None)
            if not complete and guid in playing:
                entry = replace(entry, running=True, time_left=playing[guid].time_left)
            if kind not in (RUN, DRY_RUN) or format_ > FORMAT:
                return entry
            if is_whole:
                return replace(entry, shots=shots_in(connection, table), planned=int(planned))
    except RunError:
        pass
    return replace(entry, damaged=True)
