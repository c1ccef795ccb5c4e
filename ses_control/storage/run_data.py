"""The figures of a stored run, read back."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.core.errors import InputError
from ses_control.estimators.ensemble import mean_and_stderr
from ses_control.experiment import Axis, Experiment
from ses_control.sequencer import Sequenced, play_program, shot_of
from ses_control.setup import Setup
from ses_control.storage.activity import status
from ses_control.storage.database import open_database
from ses_control.storage.phase_figures import Expectations, PhaseFigures
from ses_control.storage.record import Record
from ses_control.storage.stored import StoredRun, reading_run

AVERAGED = (
    *("occupation", "ideal", "expectation"),
    *("eigenvalue_hz", "state_infidelity", "process_infidelity"),
)


@dataclass(frozen=True, eq=False, repr=False)
class RunData(PhaseFigures):
    """Arrays have an axis for each sweep, then one for the qubits. NaN is not yet measured."""

    run_id: int
    folder: Path
    time: datetime | None
    complete: bool
    shots: int
    """Taken in all."""
    histogram: dict[str, int]
    """Of all the shots for occupations, the commonest bitstring first."""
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
    figures: Mapping[str, FloatArray] = field(default_factory=dict)
    """Every stored figure, by the name of its parameter."""
    running: bool = False
    """Whether a process was playing it when it was loaded."""
    time_left: float | None = None
    """In seconds, of one that is running."""

    @property
    def status(self) -> str:
        """Such as "complete", "incomplete" or "running, 3 min left"."""
        return status(self.complete, self.running, self.time_left)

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

    @property
    def qubits(self) -> tuple[int, ...]:
        """The chip's own number of the qubit in each entry."""
        return tuple(qubit + 1 for qubit in self.record.used)

    @property
    def eigenvalues(self) -> FloatArray | None:
        """An observable's value in each row; or a spectrum, in the unit of a plain matrix."""
        if self.record.levels == "plain" and self.eigenvalues_hz is not None:
            return 2 * np.pi * self.eigenvalues_hz
        return self.record.eigenvalues

    @property
    def means(self) -> dict[str, Expectations]:
        """Over the disorder axis, if there is one, by the names of `figures`."""
        return {
            name: Expectations(*mean_and_stderr(self.figures[name], number))
            for number, axis in enumerate(self.axes)
            for name in AVERAGED
            if axis.is_random and name in self.figures
        }

    @property
    def tuning(self) -> list[dict[str, Any]]:
        """Each round's `shots` and `process_infidelity`, and whether it was `kept`."""
        keys = ("shots", "process_infidelity", "kept")
        return [{key: each[key] for key in keys} for each in self.record.rounds]

    def waveforms(self, component: int = 1) -> Sequenced:
        """One shot for occupations, as tuned if it was; of a sweep, at the longest program."""
        parts, tuned = self.record.components, self.record.waveforms
        if not 1 <= component <= len(parts):
            raise InputError(f"There is no component {component}. Give one of 1 to {len(parts)}.")
        part = parts[component - 1]
        played = tuned.played if tuned else play_program(part.program, self.setup)
        return shot_of(played, self.setup, {part.start: 1})

    def histogram_at(self, *indices: int) -> dict[str, int]:
        """Of one point of a sweep."""
        with self.stored() as stored:
            found = list(stored.histograms(self._point(indices)))
        return dict(found[0][1].most_common()) if found else {}

    def iq(self, *indices: int) -> ComplexArray:
        """Volts, shape (shots, qubits): of one point of a sweep, or else of the whole run."""
        if not self.experiment.keep_iq:
            raise InputError(f"Run {self.run_id} kept no IQ points. Run it again with keep_iq.")
        point = self._point(indices) if indices else None
        with self.stored() as stored:
            return stored.iq(point)

    @contextmanager
    def stored(self) -> Iterator[StoredRun]:
        """Its rows, for what is too large to be loaded with it."""
        with open_database(self.folder, create=False) as connection, reading_run(self.run_id):
            yield StoredRun(connection, self.run_id)

    def _point(self, indices: tuple[int, ...]) -> int:
        grid = self.point_shots.shape
        if len(indices) != len(grid) or not all(
            -size <= index < size for index, size in zip(indices, grid, strict=False)
        ):
            raise InputError(
                f"There is no point {indices}: the sweep has shape {grid}. Give an index for each."
            )
        return int(np.ravel_multi_index(indices, grid, mode="wrap")) if grid else 0
