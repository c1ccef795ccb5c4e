"""Reading a database as it will be once the waiting changes are merged.

SQLite looks for a table among the temporary ones first, and writing to those needs no lock. So each
table that the changes touch gets a temporary copy, and they are applied to that.
"""

from itertools import chain

from qcodes.dataset.sqlite.connection import AtomicConnection

from ses_control.storage.applying import apply, located
from ses_control.storage.waiting import Waiting

_CACHE_KIB = 256 * 1024  # the copies stay in memory up to this size: the disk may be full


def overlay(connection: AtomicConnection, waiting: Waiting, only: int | None) -> None:
    """Within a transaction, whose end undoes it."""
    changes = waiting.unmerged(connection, only)
    if (first := next(changes, None)) is None:
        return
    connection.execute(f"PRAGMA temp.cache_size = -{_CACHE_KIB}")
    _shadow(connection, "experiments")
    for table in ("runs", "layouts", "dependencies"):
        _shadow(connection, table, where="0")
    columns, promised = _columns(connection, "main"), waiting.promised()
    for change in chain([first], changes):
        if not located(connection, change.guid):
            copy = f"INSERT INTO runs ({', '.join(columns)}) SELECT * FROM main.runs WHERE guid = ?"
            connection.execute(copy, (change.guid,))
            if found := located(connection, change.guid):
                _shadow(connection, found[1])
        apply(connection, change, promised, "temp")
    _join_runs(connection, columns)


def _shadow(connection: AtomicConnection, table: str, where: str = "1") -> None:
    query = "SELECT sql FROM main.sqlite_master WHERE name = ?"
    ((sql,),) = connection.execute(query, (table,)).fetchall()
    connection.execute(sql.replace("CREATE TABLE", "CREATE TEMP TABLE", 1))
    connection.execute(f'INSERT INTO temp."{table}" SELECT * FROM main."{table}" WHERE {where}')


def _join_runs(connection: AtomicConnection, stored: list[str]) -> None:
    """The other runs are not copied, since their snapshots can come to gigabytes."""
    padded = ", ".join(name if name in stored else "NULL" for name in _columns(connection, "temp"))
    connection.execute("CREATE TEMP TABLE changed AS SELECT * FROM temp.runs")
    for table in ("runs", "layouts", "dependencies"):
        connection.execute(f"DROP TABLE temp.{table}")
    connection.execute(
        f"CREATE TEMP VIEW runs AS SELECT * FROM changed UNION ALL SELECT {padded} FROM main.runs "
        "WHERE run_id NOT IN (SELECT run_id FROM changed)"
    )


def _columns(connection: AtomicConnection, schema: str) -> list[str]:
    return [f'"{row[1]}"' for row in connection.execute(f"PRAGMA {schema}.table_info(runs)")]
