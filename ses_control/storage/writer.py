"""Writing a run. Rows are only ever added, a batch at a time."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from qcodes.dataset.descriptions.rundescriber import RunDescriber
from qcodes.utils import DelayedKeyboardInterrupt, NumpyJSONEncoder

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.device import Device
from ses_control.readout import AssignmentErrors, Histogram, classify
from ses_control.storage.archive import Archive, Dataset, snapshot_tag
from ses_control.storage.columns import IDEAL, Column, columns_of, coordinates
from ses_control.storage.database import open_database, rows_of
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


class RunWriter:
    """Once made, it never reads the database."""

    def __init__(self, archive: Archive, dataset: Dataset, record: Record, device: Device) -> None:
        self.archive, self.dataset, self.record = archive, dataset, record
        self._device, self._errors = device, AssignmentErrors.of(device)
        self._axes, self._columns = record.experiment.axes, columns_of(record)
        self._tags = dict(record.tags)
        self._parts, self._tally, self._references = 0, Tally(), Tally()
        self.shots = 0
        """Those that are safely stored."""
        self.most_lost = 0.0
        """Of the points that this writer has finished."""

    @classmethod
    def starting(
        cls, archive: Archive, record: Record, device: Device, snapshot: Mapping[str, Any]
    ) -> Self:
        tags = {**record.tags, **snapshot_tag(snapshot)}
        dataset = archive.start(record.name, RunDescriber(*layout_of(record)), tags)
        return cls(archive, dataset, record, device)

    @classmethod
    def resuming(cls, archive: Archive, run_id: int, device: Device) -> Self:
        """It carries on from wherever the stored run stands."""
        with open_database(archive.folder, create=False) as connection:
            stored = StoredRun(connection, run_id)
            dataset = Dataset(stored.dataset.guid, run_id, rows_of(stored.dataset))
            archive.claim(dataset)
            writer = cls(archive, dataset, stored.record, device)
            writer._parts, writer.shots = stored.count("part"), stored.shots()
            writer._tally = stored.tally(stored.count("lost"))
            writer._references = stored.tally(REFERENCES)
        return writer

    def add(self, batch: Sequence[Measured]) -> None:
        with DelayedKeyboardInterrupt():
            rows = [row for part in batch for row in self._rows(part)]
            shots = self.shots + sum(len(part.iq) for part in batch)
            self.archive.write(self.dataset, rows, completes=shots == self.record.tags["ses_shots"])
            self.shots = shots

    def set_snapshot(self, snapshot: Mapping[str, Any]) -> None:
        self.archive.write(self.dataset, tags=snapshot_tag(snapshot))

    def extend(self, tag: str, entries: Sequence[Any]) -> None:
        """Add to a tag that holds a list."""
        known = json.loads(self._tags.get(tag, "[]"))
        if fresh := [entry for entry in entries if entry not in known]:
            self.set_tag(tag, known + fresh)

    def set_tag(self, tag: str, value: Any) -> None:
        tags = {tag: json.dumps(value, cls=NumpyJSONEncoder)}
        self.archive.write(self.dataset, tags=tags)
        self._tags |= tags

    def _rows(self, part: Measured) -> Iterator[Row]:
        point, record = part.point, self.record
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
            grids = np.meshgrid(*(coordinates(self.record, name) for name in names), indexing="ij")
            place.update(zip(names, grids, strict=True))
        return place
