"""Writing a run. Rows are only ever added, a batch to a transaction."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qcodes.dataset import InterDependencies_
from qcodes.dataset.sqlite.connection import AtomicConnection
from qcodes.parameters import ParamSpecBase
from qcodes.utils import NumpyJSONEncoder

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import RunError
from ses_control.device import Device
from ses_control.readout import AssignmentErrors, Histogram, classify
from ses_control.storage.database import new_dataset, transaction
from ses_control.storage.record import Record
from ses_control.storage.stored import StoredRun
from ses_control.storage.tally import IDEAL, PER_QUBIT, Tally, per_point

_PER_PART = {
    "part_point": "Point of the sweep, from 0",
    "part_component": "Component of the initial state, from 0",
    "part_shots": "Shots",
}

Row = dict[str, Any]


class Measured(NamedTuple):
    """Shots of one component of one point."""

    point: int
    component: int
    ideal: FloatArray
    iq: ComplexArray


def start_run(connection: AtomicConnection, record: Record, snapshot: Mapping[str, Any]) -> int:
    """Store a run that has no shots yet, and return its id."""
    interdeps, shapes = _layout(record)
    with transaction(connection):
        dataset = new_dataset(connection, record.name, record.tags["ses_kind"], record.tags)
        dataset.prepare(snapshot={"station": snapshot}, interdeps=interdeps, shapes=shapes)
    return dataset.run_id


class RunWriter:
    """Carries on a stored run from wherever it stands."""

    def __init__(self, stored: StoredRun, device: Device) -> None:
        self._dataset, self._record = stored.dataset, stored.record
        self._device, self._errors = device, AssignmentErrors.of(device)
        self._experiment = stored.record.experiment
        self._axes = self._experiment.axes
        self._length = len(self._dataset)
        self._parts = stored.count("part")
        self._tally = stored.tally(stored.count("lost"))
        self.shots = stored.shots()
        """Those that are safely stored."""
        self.most_lost = 0.0
        """Of the points that this writer has finished."""

    def add(self, batch: Sequence[Measured]) -> None:
        with transaction(self._dataset.conn):
            if len(self._dataset) != self._length:
                raise RunError(
                    f"Another process is adding shots to run {self._dataset.run_id}. Let it finish."
                )
            for part in batch:
                self._dataset.add_results(list(self._rows(part)))
            shots = self.shots + sum(len(part.iq) for part in batch)
            if shots == self._record.tags["ses_shots"]:
                self._dataset.mark_completed()
            self._length, self.shots = len(self._dataset), shots

    def set_snapshot(self, snapshot: Mapping[str, Any]) -> None:
        with transaction(self._dataset.conn):
            self._dataset.add_snapshot(_json({"station": snapshot}), overwrite=True)

    def extend(self, tag: str, entries: Sequence[Any]) -> None:
        """Add to a tag that holds a list."""
        known = json.loads(self._dataset.metadata.get(tag, "[]"))
        if fresh := [entry for entry in entries if entry not in known]:
            with transaction(self._dataset.conn):
                self._dataset.add_metadata(tag, _json(known + fresh))

    def _rows(self, part: Measured) -> Iterator[Row]:
        indices = np.unravel_index(part.point, [len(axis.values) for axis in self._axes])
        place: Row = {
            axis.name: axis.values[i] for axis, i in zip(self._axes, indices, strict=True)
        }
        place["qubit"] = np.arange(1, self._device.size + 1)
        if not self._tally.shots:
            yield place | {"ideal": part.ideal}

        histogram = Histogram.of(classify(part.iq, self._device))
        yield {
            "part": self._parts,
            "histogram": json.dumps(histogram.as_dict()),
            **dict(zip(_PER_PART, (part.point, part.component, len(part.iq)), strict=True)),
        }
        self._parts += 1
        if self._experiment.keep_iq:
            iq = dict(zip(self._record.iq_names, part.iq.T, strict=True))
            yield {"point": part.point, "shot": self._tally.shots + np.arange(len(part.iq)), **iq}

        self._tally.add(part.component, histogram)
        if self._tally.shots == self._experiment.shots:
            figures = self._tally.figures(self._record, self._errors)
            self.most_lost = max(self.most_lost, figures["lost"])
            yield place | figures
            self._tally = Tally()


def _layout(record: Record) -> tuple[InterDependencies_, dict[str, tuple[int, ...]]]:
    def specs(labels: Mapping[str, str], kind: str, unit: str = "") -> list[ParamSpecBase]:
        return [ParamSpecBase(name, kind, label, unit) for name, label in labels.items()]

    axes = record.experiment.axes
    grid = tuple(len(axis.values) for axis in axes)
    swept = tuple(ParamSpecBase(axis.name, "numeric", axis.name, axis.unit) for axis in axes)
    qubit = ParamSpecBase("qubit", "array", "Qubit")
    part = ParamSpecBase("part", "numeric", "Part of a batch")
    histogram = ParamSpecBase("histogram", "text", "Counts by bitstring, as JSON")
    scalars = specs(per_point(record), "numeric")

    tree = dict.fromkeys(specs(PER_QUBIT | IDEAL, "array"), (*swept, qubit))
    shapes = {spec.name: (*grid, record.qubits) for spec in tree}
    if axes:
        tree |= dict.fromkeys(scalars, swept)
        shapes |= {spec.name: grid for spec in scalars}
    tree |= dict.fromkeys([histogram, *specs(_PER_PART, "numeric")], (part,))
    if record.experiment.keep_iq:
        iq = specs({name: name for name in record.iq_names}, "array", "V")
        point = ParamSpecBase("point", "numeric", _PER_PART["part_point"])
        tree |= dict.fromkeys(iq, (point, ParamSpecBase("shot", "array", "Shot, from 0")))
        shapes |= {spec.name: (math.prod(grid), record.experiment.shots) for spec in iq}
    return InterDependencies_(tree, standalones=() if axes else tuple(scalars)), shapes


def _json(value: Any) -> str:
    return json.dumps(value, cls=NumpyJSONEncoder)
