"""Listing and loading what a data folder holds."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TypeVar

import numpy as np
from qcodes.dataset.sqlite.connection import AtomicConnection

from ses_control.core.arrays import FloatArray, frozen
from ses_control.readout import AssignmentErrors
from ses_control.results.result import Result
from ses_control.setup import Setup
from ses_control.storage.activity import Activity, activities
from ses_control.storage.applying import located
from ses_control.storage.archive import Dataset
from ses_control.storage.columns import columns_of
from ses_control.storage.database import ChangedError, data_folder, open_database
from ses_control.storage.listing import Playing, entries, local_time
from ses_control.storage.phase_figures import Expectations
from ses_control.storage.stored import Entry, StoredRun, reading_run

PathName = str | PathLike[str]
T = TypeVar("T")


def list_runs(
    setup: Setup | PathName | None = None, *, data: PathName | None = None
) -> list[Entry]:
    """Every dataset in the folder `data`, or else in the setup's, the oldest first."""
    return _read(data_folder(setup, data), entries)


def load_run(
    run_id: int | None = None,
    setup: Setup | PathName | None = None,
    *,
    data: PathName | None = None,
) -> Result:
    """A run, complete or not, from the folder `data` or the setup's. By default the newest."""
    folder = data_folder(setup, data)
    return _read(folder, partial(_result, folder, run_id))


def read_written(folder: Path, dataset: Dataset) -> Result:
    """By its guid, since its id is not certain until it is in the database."""

    def result(connection: AtomicConnection, playing: Playing) -> Result:
        found = located(connection, dataset.guid)
        return _result(folder, found[0] if found else dataset.run_id, connection, playing)

    return _read(folder, result, only=dataset.run_id)


def _read(
    folder: Path,
    reader: Callable[[AtomicConnection, Playing], T],
    only: int | None = None,
    tries: int = 3,
) -> T:
    # Asked on both sides of the moment that is read, since a run may end or start around it.
    before = activities(folder)
    try:
        with open_database(folder, create=False, only=only) as connection:
            return reader(connection, {each.guid: each for each in before + activities(folder)})
    except ChangedError:
        if tries == 1:
            raise
        return _read(folder, reader, only, tries - 1)


def _result(
    folder: Path, run_id: int | None, connection: AtomicConnection, playing: Playing
) -> Result:
    stored = StoredRun(connection, run_id)
    with reading_run(stored.dataset.run_id):
        stored.record.check()
        return _assembled(stored, folder, playing.get(stored.dataset.guid))


def _assembled(stored: StoredRun, folder: Path, activity: Activity | None) -> Result:
    record = stored.record
    grid = tuple(len(axis.values) for axis in record.experiment.axes)
    point_shots = np.zeros(math.prod(grid), int)
    histogram: Counter[str] = Counter()
    for point, counts in stored.histograms():
        histogram.update(counts)
        point_shots[point] = counts.total()
    flat, shots = _figures(stored, len(point_shots)), stored.shots()
    complete = shots == record.tags["ses_shots"]
    activity = None if complete else activity
    # Without a sweep, [()] makes a plain number of what has no axis left.
    figures = {name: frozen(each.reshape(grid + each.shape[1:]))[()] for name, each in flat.items()}
    return Result(
        run_id=stored.dataset.run_id,
        folder=folder.resolve(),
        time=local_time(stored.dataset.run_timestamp_raw),
        complete=complete,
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
        notes=tuple(record.parsed("ses_notes")),
        record=record,
        figures=figures,
        running=activity is not None,
        time_left=None if activity is None else activity.time_left,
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
