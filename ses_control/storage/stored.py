"""Finding a run in a database, and reading its rows without holding them all."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
from qcodes.dataset.data_set import DataSet
from qcodes.dataset.sqlite.connection import AtomicConnection

from ses_control.core.arrays import ComplexArray
from ses_control.core.errors import InputError
from ses_control.readout import Histogram
from ses_control.storage.record import DRY_RUN, FORMAT, RUN, Record
from ses_control.storage.tally import Tally

FOREIGN = "other"
REFERENCES = -1  # in place of a point's number


@dataclass(frozen=True)
class Entry:
    """A dataset of any kind. Only runs count their `shots`, of those `planned`."""

    run_id: int
    time: datetime | None
    kind: str
    name: str
    complete: bool
    shots: int | None
    planned: int | None


class StoredRun:
    def __init__(self, connection: AtomicConnection, run_id: int | None) -> None:
        """Without a `run_id`, the newest run."""
        run_id = _checked_id(connection, run_id)
        self.dataset = DataSet(conn=connection, run_id=run_id, in_memory_cache=False)
        self.record = Record(self.dataset.name, self.dataset.metadata)
        self._table = self.dataset.table_name
        if self.record.tags["ses_format"] > FORMAT:
            raise InputError(
                f"Run {run_id} is stored in format {self.record.tags['ses_format']}, by "
                f"ses-control {self.record.tags['ses_version']}; this release reads up to format "
                f"{FORMAT}. Upgrade ses-control."
            )

    def rows(self, *columns: str, where: str = "1") -> Iterator[tuple[Any, ...]]:
        """In the order of writing, those rows that have a value in the first column."""
        listed = ", ".join(f'"{column}"' for column in columns)
        return self.dataset.conn.execute(
            f'SELECT {listed} FROM "{self._table}" '
            f'WHERE "{columns[0]}" IS NOT NULL AND {where} ORDER BY id'
        )

    def count(self, column: str) -> int:
        query = f'SELECT COUNT("{column}") FROM "{self._table}"'
        return int(self.dataset.conn.execute(query).fetchone()[0])

    def shots(self) -> int:
        return _shots(self.dataset.conn, self._table)

    def tally(self, point: int) -> Tally:
        tally = Tally()
        for text, component in self.rows(
            "histogram", "part_component", where=f"part_point = {point:d}"
        ):
            tally.add(component, Histogram.from_dict(json.loads(text), self.record.chip_size))
        return tally

    def histograms(self, point: int | None = None) -> Iterator[tuple[int, Counter[str]]]:
        """Of the occupations of the used qubits, at one point or at each, with its number."""
        record = self.record
        where = "part_point >= 0" if point is None else f"part_point = {point:d}"
        where += f" AND part_component < {len(record.weights)}"
        is_whole = record.used == tuple(range(record.chip_size))
        for number, parts in groupby(
            self.rows("histogram", "part_point", where=where), itemgetter(1)
        ):
            counts: Counter[str] = Counter()
            for text, _ in parts:
                part = json.loads(text)
                if not is_whole:
                    part = Histogram.from_dict(part, record.chip_size).among(record.used).as_dict()
                counts.update(part)
            yield number, counts

    def iq(self, point: int | None) -> ComplexArray:
        rows = self.rows(
            *self.record.iq_names, where="1" if point is None else f"point = {point:d}"
        )
        nothing = np.empty((0, self.record.qubits), np.complex64)
        return np.concatenate([nothing, *map(np.column_stack, rows)])


def entries(connection: AtomicConnection) -> list[Entry]:
    listed = _columns(
        connection,
        *("run_id", "run_timestamp", "ses_kind", "name", "is_completed"),
        *("ses_shots", "ses_format", "result_table_name"),
    )
    found = []
    for run_id, time, kind, name, complete, planned, format_, table in listed:
        counts = kind in (RUN, DRY_RUN) and format_ <= FORMAT
        found.append(
            Entry(
                run_id,
                local_time(time),
                kind or FOREIGN,
                name,
                bool(complete),
                _shots(connection, table) if counts else None,
                planned if counts else None,
            )
        )
    return found


def local_time(timestamp: float | None) -> datetime | None:
    return None if timestamp is None else datetime.fromtimestamp(round(timestamp)).astimezone()


def _checked_id(connection: AtomicConnection, run_id: int | None) -> int:
    kinds = dict(_columns(connection, "run_id", "ses_kind"))
    runs = [number for number, kind in kinds.items() if kind in (RUN, DRY_RUN)]
    if run_id is None:
        if not runs:
            raise InputError("The database holds no run of an experiment. `ses run` makes one.")
        return int(runs[-1])
    if run_id not in kinds:
        known = f"The ids go up to {max(kinds)}" if kinds else "The database is empty"
        raise InputError(f"There is no run {run_id}. {known}; `ses runs` lists them.")
    if run_id not in runs:
        what = (
            "the raw data of a calibration, which has a report of its own and is resumed by "
            "`ses calibrate`"
            if kinds[run_id] == "calibration"
            else "a dataset that is no experiment of ses-control"
        )
        raise InputError(f"Run {run_id} is {what}. QCoDeS's load_by_id opens it.")
    return int(run_id)


def _columns(connection: AtomicConnection, *names: str) -> list[tuple[Any, ...]]:
    """Of QCoDeS's table of runs, where a tag has no column until some dataset has had it."""
    present = {row[1] for row in connection.execute("PRAGMA table_info(runs)")}
    listed = ", ".join(name if name in present else "NULL" for name in names)
    return connection.execute(f"SELECT {listed} FROM runs ORDER BY run_id").fetchall()


def _shots(connection: AtomicConnection, table: str) -> int:
    return int(connection.execute(f'SELECT TOTAL(part_shots) FROM "{table}"').fetchone()[0])
