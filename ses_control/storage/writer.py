"""Writing a run. Rows are only ever added, a batch to a transaction."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qcodes.dataset.sqlite.connection import AtomicConnection
from qcodes.utils import NumpyJSONEncoder

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import RunError
from ses_control.device import Device
from ses_control.readout import AssignmentErrors, Histogram, classify
from ses_control.storage.columns import IDEAL, Column, columns_of, coordinates
from ses_control.storage.database import new_dataset, transaction
from ses_control.storage.layout import PER_PART, layout_of
from ses_control.storage.record import Record
from ses_control.storage.stored import REFERENCES, StoredRun
from ses_control.storage.tally import Tally

Row = dict[str, Any]
Analysis = Callable[[Sequence[Histogram], Sequence[Histogram]], Row]
"""A point's further figures, from the histograms of its settings and those of the references."""


class Asked(NamedTuple):
    """What the writer is told of a point, or of the references."""

    number: int
    shots: int
    ideal: FloatArray | None = None
    analysis: Analysis | None = None


class Measured(NamedTuple):
    """Shots of one component or setting of one point."""

    point: Asked
    component: int
    iq: ComplexArray


def start_run(connection: AtomicConnection, record: Record, snapshot: Mapping[str, Any]) -> int:
    """Store a run that has no shots yet, and return its id."""
    interdeps, shapes = layout_of(record)
    with transaction(connection):
        dataset = new_dataset(connection, record.name, record.tags["ses_kind"], record.tags)
        dataset.prepare(snapshot={"station": snapshot}, interdeps=interdeps, shapes=shapes)
    return dataset.run_id


class RunWriter:
    """Carries on a stored run from wherever it stands."""

    def __init__(self, stored: StoredRun, device: Device) -> None:
        self._dataset, self._record = stored.dataset, stored.record
        self._device, self._errors = device, AssignmentErrors.of(device)
        self._axes, self._columns = stored.record.experiment.axes, columns_of(stored.record)
        self._length = len(self._dataset)
        self._parts = stored.count("part")
        self._tally = stored.tally(stored.count("lost"))
        self._references = stored.tally(REFERENCES)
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
            self.set_tag(tag, known + fresh)

    def set_tag(self, tag: str, value: Any) -> None:
        with transaction(self._dataset.conn):
            self._dataset.add_metadata(tag, _json(value))

    def _rows(self, part: Measured) -> Iterator[Row]:
        point, record = part.point, self._record
        tally = self._references if point.number == REFERENCES else self._tally
        if point.ideal is not None and not tally.shots:
            yield self._place(point.number, IDEAL) | {"ideal": point.ideal}

        histogram = Histogram.of(classify(part.iq, self._device))
        yield {
            "part": self._parts,
            "histogram": json.dumps(histogram.as_dict()),
            **dict(zip(PER_PART, (point.number, part.component, len(part.iq)), strict=True)),
        }
        self._parts += 1
        if record.experiment.keep_iq:
            iq = dict(zip(record.iq_names, part.iq.T[list(record.used)], strict=True))
            yield {"point": point.number, "shot": tally.shots + np.arange(len(part.iq)), **iq}

        tally.add(part.component, histogram)
        if tally is self._tally and tally.shots == point.shots:
            figures = tally.figures(record, self._errors)
            if point.analysis is not None:
                settings = tally.histograms[len(record.weights) :]
                figures |= point.analysis(settings, self._references.histograms)
            self.most_lost = max(self.most_lost, figures["lost"])
            yield self._place(point.number, self._columns) | figures
            self._tally = Tally()

    def _place(self, point: int, columns: Mapping[str, Column]) -> Row:
        """The setpoints of these figures."""
        indices = np.unravel_index(point, [len(axis.values) for axis in self._axes])
        place = {axis.name: axis.values[i] for axis, i in zip(self._axes, indices, strict=True)}
        for names in {column.dimensions for column in columns.values()}:
            grids = np.meshgrid(*(coordinates(self._record, name) for name in names), indexing="ij")
            place.update(zip(names, grids, strict=True))
        return place


def _json(value: Any) -> str:
    return json.dumps(value, cls=NumpyJSONEncoder)
