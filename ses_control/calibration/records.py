"""A routine's raw data as a QCoDeS dataset, committed batch by batch.

Each column is an array parameter over `row`; a column of vectors also runs over `<column>_item`.
The columns `target` and `batch` say where each row belongs.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qcodes.dataset import InterDependencies_, ParamSpec
from qcodes.dataset.data_set import DataSet
from qcodes.dataset.descriptions.rundescriber import RunDescriber
from qcodes.dataset.sqlite.connection import AtomicConnection
from qcodes.utils import DelayedKeyboardInterrupt

from ses_control.calibration.routine import CHIP, Rows, Table
from ses_control.core.errors import InputError
from ses_control.device import Device
from ses_control.storage import Archive, open_database
from ses_control.storage.archive import Dataset, snapshot_tag
from ses_control.storage.database import rows_of
from ses_control.storage.stored import reading_run, run_ids
from ses_control.values import graph

FORMAT = 1
KIND = "calibration"

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Record:
    """A stored routine: `columns` holds every row of every target."""

    routine: str
    settings: dict[str, Any]
    limits: dict[str, tuple[float, float]]
    device: Device
    columns: Columns


def stack(results: Sequence[Mapping[str, Rows]], batch: int) -> Columns:
    """What the points of one batch gave, as one table."""
    pieces = []
    for result in results:
        for target, rows in result.items():
            arrays = {name: np.asarray(values) for name, values in rows.items()}
            length = max((len(array) for array in arrays.values() if array.ndim), default=1)
            arrays |= {"target": np.asarray(target), "batch": np.asarray(batch)}
            pieces.append({name: a if a.ndim else np.full(length, a) for name, a in arrays.items()})
    return joined(pieces)


def joined(pieces: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def by_target(columns: Columns) -> dict[str, Table]:
    targets = columns["target"]
    return {
        target: {name: values[targets == target] for name, values in columns.items()}
        for target in sorted(set(targets.tolist()), key=_in_chip_order)
    }


def _in_chip_order(target: str) -> tuple[int, ...]:
    return () if target == CHIP else graph.qubits_of(target)


class Recorder:
    """The dataset is made with the first batch, whose columns it takes on."""

    def __init__(
        self,
        archive: Archive,
        name: str,
        tags: Mapping[str, Any],
        snapshot: Callable[[], Mapping[str, Any]],
    ) -> None:
        self._archive, self._name, self._snapshot = archive, name, snapshot
        own = {"kind": KIND, "format": FORMAT, **tags}
        self._tags = {f"ses_{key}": value for key, value in own.items()}
        self._dataset: Dataset | None = None
        self._rows = 0

    def add(self, columns: Columns) -> int:
        """Returns the run's id."""
        rows = self._rows + np.arange(len(columns["target"]), dtype=np.int32)
        flat = [_flat(name, values, rows) for name, values in columns.items()]
        with DelayedKeyboardInterrupt():
            self._dataset = self._dataset or self._start(columns)
            self._archive.write(self._dataset, flat)
        self._rows += len(rows)
        return self._dataset.run_id

    def take_over(self, run_id: int) -> Columns:
        """The batches of an interrupted try, which the caller adds again."""
        with open_database(self._archive.folder, create=False) as database:
            return read_record(database, run_id).columns

    def finish(self) -> None:
        if self._dataset is not None:
            self._archive.write(self._dataset, completes=True)

    def _start(self, columns: Columns) -> Dataset:
        def spec(name: str) -> Any:
            return ParamSpec(name, "array").base_version()

        axes = {
            spec(name): (spec("row"), *[spec(f"{name}_item")] * (values.ndim > 1))
            for name, values in columns.items()
        }
        description = RunDescriber(InterDependencies_(dependencies=axes))
        tags = self._tags | snapshot_tag(self._snapshot())
        return self._archive.start(self._name, description, tags)


def _flat(name: str, values: NDArray[Any], rows: NDArray[np.int32]) -> dict[str, Any]:
    if values.ndim == 1:
        return {"row": rows, name: values}
    items = np.arange(values.shape[1], dtype=np.int32)
    return {
        "row": np.repeat(rows, len(items)),
        f"{name}_item": np.tile(items, len(rows)),
        name: values.ravel(),
    }


def read_record(database: AtomicConnection, run_id: int) -> Record:
    if run_id not in run_ids(database):
        raise InputError(f"There is no run {run_id}. `ses runs` lists them.")
    with reading_run(run_id):
        return _record(database, run_id)


def _record(database: AtomicConnection, run_id: int) -> Record:
    dataset = DataSet(conn=database, run_id=run_id, in_memory_cache=False)
    tags = dataset.metadata
    if tags.get("ses_kind") != KIND:
        raise InputError(f"Run {run_id} is no calibration routine. `ses runs` lists them.")
    if tags["ses_format"] != FORMAT:
        raise InputError(f"Run {run_id} is in format {tags['ses_format']}. Upgrade ses-control.")
    if not rows_of(dataset):
        raise InputError(f"Run {run_id} was stopped before its first batch was stored.")
    columns = {}
    for name, tree in dataset.get_parameter_data().items():
        flat = {key: np.concatenate(list(batches)) for key, batches in tree.items()}
        items = flat.get(f"{name}_item")
        columns[name] = flat[name] if items is None else flat[name].reshape(-1, items.max() + 1)
    return Record(
        tags["ses_routine"],
        json.loads(tags["ses_settings"]),
        json.loads(tags["ses_limits"]),
        Device.model_validate_json(tags["ses_device"]),
        columns,
    )
