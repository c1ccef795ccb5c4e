"""Running a plan: each routine is measured, stored, fitted and judged, and only then applied."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from qcodes.station import Station

from ses_control.calibration import records
from ses_control.calibration.applying import accepted_changes
from ses_control.calibration.cost import cost_table, plan_costs
from ses_control.calibration.dependencies import reason_to_skip
from ses_control.calibration.instruments import Instruments
from ses_control.calibration.journal import Journal, journal_path, unfinished
from ses_control.calibration.outcome import RoutineOutcome, TargetOutcome, assess
from ses_control.calibration.plan import Task, fingerprint, load_plan
from ses_control.calibration.progress import Display
from ses_control.calibration.report.figures import curve_figures, routine_figure
from ses_control.calibration.report.page import calibration_page
from ses_control.calibration.report.verdict import Verdict, verdict
from ses_control.calibration.rounds import Rounds
from ses_control.calibration.routine import Fit
from ses_control.core.errors import InputError
from ses_control.core.limits import check_seed
from ses_control.core.news import tell
from ses_control.device import Changes
from ses_control.device.versions import CalibrationStore, merged
from ses_control.drawing.page import embedded
from ses_control.files.output import write_whole
from ses_control.setup import Setup, load_setup
from ses_control.storage import Archive, data_folder, open_archive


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
        device = self.setup.device
        return [name for name, part in (device.qubits | device.couplers).items() if part.dead]

    @property
    def verdict(self) -> Verdict:
        return verdict(self.routines, self.setup.device)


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
    with (
        open_archive(folder, records.KIND, Path(plan).name) as archive,
        Instruments(load_setup(path), station) as instruments,
    ):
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
        runner = _Runner(written, store, journal, instruments, archive, display)
        tell(plan=(folder, Path(plan).name, len(tasks)), done=journal.done)
        left = tasks[len(journal.done) :]
        costs = plan_costs(left, runner.setup) if progress or not instruments.offline else []
        display.say(cost_table(costs) + "\n")
        for task in archive.announcement.through(left, [cost.lab_time for cost in costs]):
            display.finished(runner.run(task), len(runner.journal.done), len(tasks))
            tell(done=runner.journal.done)
        journal = runner.journal
        before = written.device.updated(store.values(journal.first_version))
        after = load_setup(path)
        report = store.folder / f"report-{datetime.now():%Y%m%d-%H%M%S}.html"
        store.folder.mkdir(exist_ok=True)
        write_whole(report, calibration_page(journal, before, after))
        journal_path(store).unlink()
    return Calibration(after, journal.done, journal.seed, report)


@dataclass
class _Runner:
    written: Setup
    store: CalibrationStore
    journal: Journal
    instruments: Instruments
    archive: Archive
    display: Display

    @property
    def setup(self) -> Setup:
        version = self.journal.version
        return self.written.with_device(
            self.written.device.updated(self.store.values(version)), version
        )

    def run(self, task: Task) -> RoutineOutcome:
        setup, done = self.setup, self.journal.done
        outcomes = {
            target: TargetOutcome(status="skipped", message=reason)
            for target in task.targets
            if (reason := reason_to_skip(task, target, done, setup.device))
        }
        targets = [target for target in task.targets if target not in outcomes]
        rounds, unmeasured = self._measure(task, setup, targets)

        fits: dict[str, Fit | None] = {}
        for target, tried in rounds.attempts.items():
            judged, fits[target] = assess(tried, task.routine.units, task.limits)
            outcomes[target] = judged.noting(rounds.notes.get(target, ""))
        outcomes = {target: outcomes.get(target, unmeasured) for target in task.targets} | outcomes
        changes = accepted_changes(task.routine, outcomes, fits, setup.device)
        tables = {target: tried.data for target, tried in rounds.attempts.items()}
        figure = embedded(routine_figure(task.routine, tables, fits, outcomes)) if tables else None
        curves = {
            caption: embedded(drawn) for caption, drawn in curve_figures(fits, outcomes).items()
        }
        outcome = RoutineOutcome(
            name=task.name,
            routine=task.routine_name,
            units=task.routine.units,
            targets=outcomes,
            shots=rounds.shots,
            lab_time=rounds.lab_time,
            run_id=self.journal.run_id,
            version=self._commit(changes, task) if changes else None,
        )
        self._note(
            done=(*done, outcome),
            figures=(*self.journal.figures, figure),
            curves=self.journal.curves | curves,
            version=outcome.version or self.journal.version,
            run_id=None,
        )
        self.instruments.connection.parking = self.setup.device.parking
        return outcome

    def _measure(
        self, task: Task, setup: Setup, targets: Sequence[str]
    ) -> tuple[Rounds, TargetOutcome]:
        """The rounds, and what stands for a target that they did not measure."""
        connection = self.instruments.following(setup)
        recorder = records.Recorder(
            self.archive, task.name, self._tags(task, setup), connection.snapshot
        )

        def keep(columns: records.Columns) -> None:
            if (run_id := recorder.add(columns)) != self.journal.run_id:
                self._note(run_id=run_id)

        stored = None
        if self.journal.run_id is not None:
            keep(stored := recorder.take_over(self.journal.run_id))
        entropy = self.journal.seed, len(self.journal.done)
        rounds = Rounds(task, setup, connection, self.display, entropy, keep, stored)
        unmeasured = TargetOutcome(status="ok", message="There is nothing to measure.")
        try:
            if targets:
                rounds.run(targets)
        except InputError as error:
            rounds.attempts.clear()
            return rounds, TargetOutcome(status="failed", message=str(error))
        recorder.finish()
        return rounds, unmeasured

    def _tags(self, task: Task, setup: Setup) -> dict[str, Any]:
        return {
            "routine": task.routine_name,
            "settings": task.routine.model_dump_json(),
            "limits": json.dumps(task.limits),
            "device": setup.device.model_dump_json(),
            "calibration": setup.calibration,
            "simulated": int(self.instruments.offline),
            "seed": str(self.journal.seed),
        }

    def _commit(self, changes: Changes, task: Task) -> int:
        values = merged(self.store.values(self.journal.version), changes)
        return self.store.add(
            self.written.device,
            values,
            task.name,
            self.journal.run_id,
            simulated=self.instruments.offline,
            conditions=self.written.conditions,
        ).number

    def _note(self, **news: Any) -> None:
        self.journal = self.journal.model_copy(update=news)
        self.journal.save(self.store)
