"""Running a plan: each routine is measured, stored, fitted and judged, and only then applied."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from qcodes.dataset.sqlite.connection import AtomicConnection
from qcodes.station import Station

from ses_control.backend import Connection, connect, create_backend, plan_batches
from ses_control.calibration import records
from ses_control.calibration.dependencies import reason_to_skip
from ses_control.calibration.journal import Journal, journal_path, unfinished
from ses_control.calibration.outcome import RoutineOutcome, TargetOutcome, judge
from ses_control.calibration.plan import Task, fingerprint, load_plan
from ses_control.calibration.progress import Display
from ses_control.calibration.report.page import calibration_page, routine_figure
from ses_control.calibration.routine import CHIP, Fit, Table
from ses_control.core.errors import InputError
from ses_control.core.limits import check_seed
from ses_control.device import Changes, Device
from ses_control.device.versions import CalibrationStore, write_atomically
from ses_control.drawing.page import embedded
from ses_control.sequencer.voltage_limits import check_biases
from ses_control.setup import Setup, load_setup
from ses_control.storage import data_folder, open_database


@dataclass(frozen=True)
class Calibration:
    """The outcome of a plan. `setup` holds the new calibration, and `report` is the HTML page."""

    setup: Setup
    routines: tuple[RoutineOutcome, ...]
    seed: int
    report: Path

    @property
    def ok(self) -> bool:
        return all(routine.ok for routine in self.routines)

    @property
    def shots(self) -> int:
        return sum(routine.shots for routine in self.routines)

    @property
    def dead(self) -> list[str]:
        return [name for name, line in self.setup.device.lines.items() if line.dead]


def calibrate(
    plan: str | PathLike[str],
    setup: Setup | str | PathLike[str],
    *,
    seed: int | None = None,
    data: str | PathLike[str] | None = None,
    station: Station | None = None,
    restart: bool = False,
    progress: bool = True,
) -> Calibration:
    """Run a plan on the setup's newest calibration. An interrupted plan resumes by default."""
    path = setup.path if isinstance(setup, Setup) else Path(setup)
    if path is None:
        raise InputError("A calibration is kept beside its setup file. Write one with `ses init`.")
    if seed is not None:
        check_seed(seed)
    written, store = load_setup(path, calibration=0), CalibrationStore(path)
    tasks = load_plan(Path(plan), written.device)
    folder, display = data_folder(written, data), Display(progress)
    backend = create_backend(load_setup(path), station)
    with connect(backend) as connection, open_database(folder) as database:
        identity = fingerprint(tasks, written.model_dump_json(), str(folder.resolve()))
        journal = None if restart else unfinished(store, identity, seed)
        if journal is None:
            seed = int(np.random.default_rng().integers(2**32)) if seed is None else seed
            version = max(store.numbers(), default=0)
            journal = Journal(
                fingerprint=identity, seed=seed, first_version=version, version=version
            )
        else:
            display.say(f"Resuming after {len(journal.done)} of {len(tasks)} routines.")
        runner = _Runner(written, store, journal, connection, database, display)
        for task in tasks[len(journal.done) :]:
            display.finished(runner.run(task), len(runner.journal.done), len(tasks))
        journal = runner.journal
        before = written.device.updated(store.values(journal.first_version))
        after = load_setup(path)
        report = store.folder / f"report-{datetime.now():%Y%m%d-%H%M%S}.html"
        write_atomically(report, calibration_page(journal.done, journal.figures, before, after))
        journal_path(store).unlink()
    return Calibration(after, journal.done, journal.seed, report)


@dataclass
class _Runner:
    written: Setup
    store: CalibrationStore
    journal: Journal
    connection: Connection
    database: AtomicConnection
    display: Display

    @property
    def setup(self) -> Setup:
        version = self.journal.version
        return self.written.with_device(
            self.written.device.updated(self.store.values(version)), version
        )

    def run(self, task: Task) -> RoutineOutcome:
        setup, done = self.setup, self.journal.done
        self.connection.parking = setup.device.parking
        outcomes = {
            target: TargetOutcome(status="skipped", message=reason)
            for target in task.targets
            if (reason := reason_to_skip(task, target, done, setup.device))
        }
        targets = [target for target in task.targets if target not in outcomes]
        # What stands for a target that the routine finds no reason to measure.
        unmeasured = TargetOutcome(status="ok", message="There is nothing to measure.")
        try:
            tables, shots = self._measure(task, setup, targets) if targets else ({}, 0)
        except InputError as error:
            tables, shots, unmeasured = {}, 0, TargetOutcome(status="failed", message=str(error))

        fits: dict[str, Fit | None] = {}
        with self.display.bar(f"{task.name}: fitting", len(tables)) as advance:
            for target, table in tables.items():
                outcomes[target], fits[target] = judge(
                    task.routine, table, target, setup.device, task.limits
                )
                advance(1)
        changes = _accepted_changes(task, outcomes, fits, setup.device)
        outcomes = {target: outcomes.get(target, unmeasured) for target in task.targets}
        if any(each.status != "ok" for each in outcomes.values()):
            withdrawn = task.routine.unless_accepted.items()
            changes |= {key: value for key, value in withdrawn if setup.device.value(key) != value}
        figure = embedded(routine_figure(task.routine, tables, fits, outcomes)) if tables else None
        outcome = RoutineOutcome(
            name=task.name,
            routine=task.routine_name,
            units=task.routine.units,
            targets=outcomes,
            shots=shots,
            run_id=self.journal.run_id,
            version=self._commit(changes, task) if changes else None,
        )
        self._note(
            done=(*done, outcome),
            figures=(*self.journal.figures, figure),
            version=outcome.version or self.journal.version,
            run_id=None,
        )
        self.connection.parking = self.setup.device.parking
        return outcome

    def _measure(
        self, task: Task, setup: Setup, targets: Sequence[str]
    ) -> tuple[dict[str, Table], int]:
        """Each target's table, and the shots that it took. Stored batches are not played again."""
        entropy = [self.journal.seed, len(self.journal.done)]
        with self.display.bar(f"{task.name}: preparing"):
            points = list(
                task.routine.acquire(setup, targets, np.random.default_rng([*entropy, 0]))
            )
            batches = list(plan_batches(self.connection.backend, [point[:2] for point in points]))
        recorder = records.Recorder(
            self.database, task.name, self._tags(task, setup), self.connection.snapshot
        )
        pieces, played = [], 0
        if self.journal.run_id is not None:
            pieces.append(records.read_record(self.database, self.journal.run_id).columns)
            played = int(pieces[0]["batch"].max()) + 1
            self._note(run_id=recorder.add(pieces[0]))
        with self.display.bar(task.name, sum(batch.shots for batch in batches[played:])) as advance:
            for number, batch in enumerate(batches[played:], played):
                iq = self.connection.play(batch, np.random.default_rng([*entropy, number + 1]))
                results = [
                    points[part.point].read(shots)
                    for part, shots in zip(batch.parts, iq, strict=True)
                ]
                pieces.append(records.stack(results, number))
                if (run_id := recorder.add(pieces[-1])) != self.journal.run_id:
                    self._note(run_id=run_id)
                advance(batch.shots)
        recorder.finish()
        tables = records.by_target(records.joined(pieces)) if pieces else {}
        return tables, sum(batch.shots for batch in batches)

    def _tags(self, task: Task, setup: Setup) -> dict[str, Any]:
        return {
            "routine": task.routine_name,
            "settings": task.routine.model_dump_json(),
            "limits": json.dumps(task.limits),
            "device": setup.device.model_dump_json(),
            "calibration": setup.calibration,
            "simulated": int(self.connection.backend.offline),
            "seed": str(self.journal.seed),
        }

    def _commit(self, changes: Changes, task: Task) -> int:
        values = {**self.store.values(self.journal.version), **changes}
        simulated = self.connection.backend.offline
        return self.store.add(
            self.written.device,
            values,
            task.name,
            self.journal.run_id,
            simulated=simulated,
            conditions=self.written.conditions,
        ).number

    def _note(self, **news: Any) -> None:
        self.journal = self.journal.model_copy(update=news)
        self.journal.save(self.store)


def _accepted_changes(
    task: Task, outcomes: dict[str, TargetOutcome], fits: Mapping[str, Fit | None], device: Device
) -> dict[str, Any]:
    """What the good fits change. One whose values the Device refuses is marked failed after all."""
    accepted: dict[str, Any] = {}
    for target, fit in fits.items():
        outcome, changes = outcomes[target], {}
        if outcome.status == "ok" and fit is not None:
            changes = dict(task.routine.update(fit, target, device))
        if (
            target != CHIP
            and outcome.status != "failed"
            and device.lines[target].dead != (outcome.status == "dead")
        ):
            changes[f"{target}.dead"] = outcome.status == "dead"
        try:
            trial = device.updated(accepted | changes)
            check_biases(trial.parking, trial)
        except InputError as error:
            outcomes[target] = outcome.model_copy(
                update={"status": "failed", "message": str(error)}
            )
        else:
            accepted |= changes
    return accepted
