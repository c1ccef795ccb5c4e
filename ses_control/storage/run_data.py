"""The figures of a stored run, read back."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.core.errors import InputError
from ses_control.experiment import Axis, Experiment
from ses_control.readout import Histogram
from ses_control.setup import Setup
from ses_control.storage.database import open_database
from ses_control.storage.record import Record
from ses_control.storage.stored import StoredRun


class Expectations(NamedTuple):
    value: FloatArray
    stderr: FloatArray


@dataclass(frozen=True, eq=False, repr=False)
class RunData:
    """Arrays have an axis for each sweep, then one for the qubits. NaN is not yet measured."""

    run_id: int
    folder: Path
    time: datetime | None
    complete: bool
    shots: int
    """Taken in all."""
    histogram: dict[str, int]
    """Of all the shots, the commonest bitstring first."""
    occupations: FloatArray
    intervals: FloatArray
    lost: FloatArray
    ideal: FloatArray
    raw: FloatArray
    post_selected: FloatArray
    expectation: Expectations | None
    point_shots: IntArray
    notes: tuple[str, ...]
    record: Record

    @property
    def name(self) -> str:
        return self.record.name

    @property
    def seed(self) -> int:
        return self.record.seed

    @property
    def experiment(self) -> Experiment:
        return self.record.experiment

    @property
    def setup(self) -> Setup:
        return self.record.setup

    @property
    def axes(self) -> tuple[Axis, ...]:
        return self.experiment.axes

    @property
    def forecast(self) -> dict[str, Any] | None:
        """Of a dry run: its error `budget`, the instruments' `memory` and the `lab_time_s`."""
        forecast: dict[str, Any] | None = self.record.parsed("ses_forecast")
        return forecast

    def histogram_at(self, *indices: int) -> dict[str, int]:
        """Of one point of a sweep."""
        with open_database(self.folder, create=False) as connection:
            parts = StoredRun(connection, self.run_id).tally(self._point(indices)).histograms
        return Histogram.total(parts).as_dict() if parts else {}

    def iq(self, *indices: int) -> ComplexArray:
        """Volts, shape (shots, qubits): of one point of a sweep, or else of the whole run."""
        if not self.experiment.keep_iq:
            raise InputError(f"Run {self.run_id} kept no IQ points. Run it again with keep_iq.")
        point = self._point(indices) if indices else None
        with open_database(self.folder, create=False) as connection:
            return StoredRun(connection, self.run_id).iq(point)

    def _point(self, indices: tuple[int, ...]) -> int:
        grid = self.point_shots.shape
        if len(indices) != len(grid) or not all(
            -size <= index < size for index, size in zip(indices, grid, strict=False)
        ):
            raise InputError(
                f"There is no point {indices}: the sweep has shape {grid}. Give an index for each."
            )
        return int(np.ravel_multi_index(indices, grid, mode="wrap")) if grid else 0
