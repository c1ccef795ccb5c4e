"""Applying a Change to QCoDeS's tables."""

from qcodes.dataset.descriptions.versioning.serialization import from_json_to_current
from qcodes.dataset.experiment_container import Experiment
from qcodes.dataset.sqlite import queries
from qcodes.dataset.sqlite.connection import AtomicConnection
from qcodes.dataset.sqlite.query_helpers import insert_many_values, length

from ses_control.storage.change import Change

EXPERIMENT = "ses-control"


def apply(
    connection: AtomicConnection, change: Change, promised: int, schema: str = "main"
) -> bool:
    """False, with nothing done, if the dataset is not as the change expects it.

    Ids up to `promised` may belong to datasets that are still to come. A new table of results is
    made in `schema`.
    """
    found = located(connection, change.guid)
    if found is None and change.description:
        _start(connection, change, _free_id(connection, change.run_id, promised), schema)
        found = located(connection, change.guid)
    if found is None or length(connection, found[1]) != change.after:
        return False
    run_id, table = found
    if change.tags:
        queries.add_data_to_dynamic_columns(connection, run_id, change.tags)
    if change.rows:
        names = list(dict.fromkeys(name for row in change.rows for name in row))
        values = [[row.get(name) for name in names] for row in change.rows]
        insert_many_values(connection, table, names, values)
    if change.completes:
        queries.mark_run_complete(connection, run_id, change.time)
    return True


def located(connection: AtomicConnection, guid: str) -> tuple[int, str] | None:
    """A dataset's id, and the name of its table."""
    query = "SELECT run_id, result_table_name FROM runs WHERE guid = ?"
    return next(iter(connection.execute(query, (guid,)).fetchall()), None)


def highest_id(connection: AtomicConnection) -> int:
    query = "SELECT MAX(run_id) FROM main.runs UNION SELECT MAX(run_id) FROM runs"
    return max(int(number or 0) for (number,) in connection.execute(query))


def experiment_id(connection: AtomicConnection) -> int:
    known = queries.get_matching_exp_ids(connection, name=EXPERIMENT)
    return known[0] if known else Experiment(conn=connection, name=EXPERIMENT).exp_id


def _free_id(connection: AtomicConnection, wanted: int, promised: int) -> int:
    """The program that held the database may have made a dataset of its own meanwhile."""
    is_taken = connection.execute("SELECT 1 FROM main.runs WHERE run_id = ?", (wanted,)).fetchall()
    return max(highest_id(connection), promised) + 1 if is_taken else wanted


def _start(connection: AtomicConnection, change: Change, run_id: int, schema: str) -> None:
    exp_id, description = experiment_id(connection), from_json_to_current(change.description)
    _, given, _ = queries.create_run(
        connection,
        exp_id,
        change.name,
        change.guid,
        captured_run_id=run_id,
        captured_counter=queries.get_run_counter(connection, exp_id) + 1,
        create_run_table=False,
        description=description,
    )
    for table in ("runs", "layouts"):
        connection.execute(f"UPDATE {table} SET run_id = ? WHERE run_id = ?", (run_id, given))
    queries.set_run_timestamp(connection, run_id, change.time)
    columns = ", ".join(spec.sql_repr() for spec in description.interdeps.paramspecs)
    query = "SELECT result_table_name FROM runs WHERE run_id = ?"
    ((table,),) = connection.execute(query, (run_id,)).fetchall()
    connection.execute(f'CREATE TABLE {schema}."{table}" (id INTEGER PRIMARY KEY, {columns})')
