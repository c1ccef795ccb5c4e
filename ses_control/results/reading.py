"""Listing and loading what a data folder holds."""

import json
import math
from collections import Counter
from os import PathLike
from pathlib import Path

import numpy as np

from ses_control.core.arrays import FloatArray, frozen
from ses_control.readout import AssignmentErrors
from ses_control.results.result import Result
from ses_control.setup import Setup
from ses_control.storage.columns import columns_of
from ses_control.storage.database import data_folder, open_database
from ses_control.storage.phase_figures import Expectations
from ses_control.storage.record import Record
from ses_control.storage.stored import Entry, StoredRun, entries, local_time

PathName = str | PathLike[str]


def list_runs(
    setup: Setup | PathName | None = None, *, data: PathName | None = None
) -> list[Entry]:
    """Every dataset in the folder `data`, or else in the setup's, the oldest first."""
    with open_database(data_folder(setup, data), create=False) as connection:
        return entries(connection)


def load_run(
    run_id: int | None = None,
    setup: Setup | PathName | None = None,
    *,
    data: PathName | None = None,
) -> Result:
    """A run, complete or not, from the folder `data` or the setup's. By default the newest."""
    folder = data_folder(setup, data)
    with open_database(folder, create=False) as connection:
        return read_result(StoredRun(connection, run_id), folder)


def read_result(stored: StoredRun, folder: Path) -> Result:
    record, connection = stored.record, stored.dataset.conn
    grid = tuple(len(axis.values) for axis in record.experiment.axes)
    point_shots = np.zeros(math.prod(grid), int)
    histogram: Counter[str] = Counter()
    connection.execute("BEGIN")  # one view of a run that another process may be adding to
    try:
        for point, counts in stored.histograms():
            histogram.update(counts)
            point_shots[point] = counts.total()
        flat, shots = _figures(stored, len(point_shots)), stored.shots()
    finally:
        connection.rollback()
    # Without a sweep, [()] makes a plain number of what has no axis left.
    figures = {name: frozen(each.reshape(grid + each.shape[1:]))[()] for name, each in flat.items()}
    return Result(
        run_id=stored.dataset.run_id,
        folder=folder.resolve(),
        time=local_time(stored.dataset.run_timestamp_raw),
        complete=shots == record.tags["ses_shots"],
        shots=shots,
        histogram=dict(sorted(histogram.items(), key=lambda item: (-item[1], item[0]))),
        occupations=figures["occupation"],
        intervals=frozen(np.stack([figures["occupation_low"], figures["occupation_high"]], -1)),
        lost=figures["lost"],
        ideal=figures["ideal"],
        raw=figures["raw"],
        post_selected=figures["post_selected"],
        expectation=None
        if record.eigenvalues is None
        else Expectations(figures["expectation"], figures["expectation_stderr"]),
        point_shots=frozen(point_shots.reshape(grid), int),
        notes=tuple(json.loads(stored.dataset.metadata["ses_notes"])),
        record=Record(record.name, stored.dataset.metadata),
        figures=figures,
    )


def _figures(stored: StoredRun, points: int) -> dict[str, FloatArray]:
    """As stored. Of a point that was cut short, the occupations are estimated here."""
    record = stored.record
    figures: dict[str, FloatArray] = {
        name: np.full((points, *[record.qubits] * len(column.dimensions)), np.nan)
        for name, column in columns_of(record).items()
    }
    finished = 0
    for row in stored.rows(*figures):
        for column, value in zip(figures.values(), row, strict=True):
            column[finished] = value
        finished += 1
    tally = stored.tally(finished)
    if len(tally.histograms) >= len(record.weights):
        for name, value in tally.figures(record, AssignmentErrors.of(record.setup.device)).items():
            figures[name][finished] = value
    figures["ideal"] = np.full((points, record.qubits), np.nan)
    for point, (ideal,) in enumerate(stored.rows("ideal")):
        figures["ideal"][point] = ideal
    return figures
