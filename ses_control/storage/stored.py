"""Finding a run in a database, and reading its rows without holding them all."""

import json
import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
from qcodes.dataset.data_set import DataSet
from qcodes.dataset.sqlite.connection import AtomicConnection

from ses_control.core.arrays import ComplexArray
from ses_control.core.errors import InputError, RunError
from ses_control.readout import Histogram
from ses_control.storage.activity import status
from ses_control.storage.connections import code_of, sqlite_cause
from ses_control.storage.record import DRY_RUN, FORMAT, RUN, Record
from ses_control.storage.tally import Tally

REFERENCES = -1  # in place of a point's number
DAMAGE = sqlite3.Error, RuntimeError, LookupError, ValueError, TypeError, AttributeError, EOFError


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
    running: bool = False
    time_left: float | None = None
    """In seconds; of a calibration's routine, until the whole plan ends."""
    damaged: bool = False

    @property
    def status(self) -> str:
        return "damaged" if self.damaged else status(self.complete, self.running, self.time_left)


class StoredRun:
    def __init__(self, connection: AtomicConnection, run_id: int | None) -> None:
        """Without a `run_id`, the newest run."""
        run_id = _checked_id(connection, run_id)
        with reading_run(run_id):
            self.dataset = DataSet(conn=connection, run_id=run_id, in_memory_cache=False)
            self.record = Record(self.dataset.name, self.dataset.metadata)
            self._table = self.dataset.table_name
            is_later = self.record.tags["ses_format"] > FORMAT
        if is_later:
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
        return shots_in(self.dataset.conn, self._table)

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


@contextmanager
def reading_run(run_id: int) -> Iterator[None]:
    """Whatever cannot be made sense of in a stored dataset is one error, which names it."""
    try:
        yield
    except (InputError, RunError):
        raise
    except DAMAGE as error:
        cause = sqlite_cause(error) or error
        if code_of(cause).startswith(("SQLITE_BUSY", "SQLITE_IOERR")):
            raise
        detail = f"{cause} is missing" if isinstance(cause, KeyError) else str(cause)
        raise RunError(
            f"Run {run_id} is damaged ({detail.partition(chr(10))[0][:80]}). "
            "Take it from a backup; `ses runs` lists the others."
        ) from error


def _checked_id(connection: AtomicConnection, run_id: int | None) -> int:
    known = run_ids(connection)
    if run_id is None:
        for number in reversed(known):
            if _kind(connection, number) in (RUN, DRY_RUN):
                return number
        raise InputError("The database holds no run of an experiment. `ses run` makes one.")
    if run_id not in known:
        others = f"The ids go up to {known[-1]}" if known else "The database is empty"
        raise InputError(f"There is no run {run_id}. {others}; `ses runs` lists them.")
    if (kind := _kind(connection, run_id)) not in (RUN, DRY_RUN):
        what = (
            "the raw data of a calibration, which has a report of its own and is resumed by "
            "`ses calibrate`"
            if kind == "calibration"
            else "a dataset that is no experiment of ses-control"
        )
        raise InputError(f"Run {run_id} is {what}. QCoDeS's load_by_id opens it.")
    return int(run_id)


def _kind(connection: AtomicConnection, run_id: int) -> str | None:
    column = "ses_kind" if "ses_kind" in tag_columns(connection) else "NULL"
    query = f"SELECT {column} FROM runs WHERE run_id = ?"
    kind: str | None = connection.execute(query, (int(run_id),)).fetchone()[0]
    return kind


def shots_in(connection: AtomicConnection, table: str) -> int:
    return int(connection.execute(f'SELECT TOTAL(part_shots) FROM "{table}"').fetchone()[0])


def tag_columns(connection: AtomicConnection) -> set[str]:
    """Those of QCoDeS's table of runs, where a tag has none until some dataset has had it."""
    return {row[1] for row in connection.execute("PRAGMA table_info(runs)")}


def run_ids(connection: AtomicConnection) -> list[int]:
    return [number for (number,) in connection.execute("SELECT run_id FROM runs ORDER BY run_id")]
