"""`resume`: the missing shots of a run, under the conditions of the stored ones."""

import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
from qcodes.station import Station

from ses_control.core.errors import InputError, SesWarning
from ses_control.results.reading import list_runs, load_run
from ses_control.results.result import Result
from ses_control.running.acquire import acquire
from ses_control.running.changes import first_change
from ses_control.running.inputs import AnySetup, PathName, as_setup
from ses_control.running.plan import Plan
from ses_control.running.tuning.start import untuned
from ses_control.setup import Setup
from ses_control.storage.activity import still_running
from ses_control.storage.database import data_folder
from ses_control.storage.record import Record


def resume(
    run_id: int | None = None,
    setup: AnySetup = None,
    *,
    data: PathName | None = None,
    station: Station | None = None,
    progress: bool = True,
) -> Result:
    """Finish a run; by default the newest incomplete one. A complete one is returned as it is.

    The experiment, the device and the seed are the stored ones. The instruments are those of
    `setup`, by default the file that the run was made with, and must not have changed.
    """
    folder = data_folder(setup, data)
    stored = load_run(_newest_unfinished(folder) if run_id is None else run_id, data=folder)
    run_id, record = stored.run_id, stored.record
    if stored.running:
        raise still_running(run_id, stored.time_left)
    if stored.complete:
        note = f"Run {run_id} is complete, so there is nothing to resume."
        warnings.warn(note, SesWarning, stacklevel=2)
        return stored

    present = _present_setup(run_id, record, setup)
    _check_unchanged(run_id, record.setup, present)
    then = record.setup
    lab = present.with_device(then.device, then.calibration)
    waveforms = untuned(record.experiment, lab) if record.tuning_budget else record.waveforms
    plan = Plan(record.experiment, lab, progress, waveforms)
    is_same = plan.fingerprint == record.tags["ses_fingerprint"]
    if not (is_same or _means_the_same(record, plan)):
        raise InputError(
            f"The waveforms or batches of run {run_id} no longer come out as they did, with "
            f"ses-control {record.tags['ses_version']}. Resume it with the installation that "
            "started it, or start a new run."
        )
    for note in record.parsed("ses_notes"):
        plan.notes.add(note)
    if not is_same:
        plan.notes.add(
            f"Run {run_id} began with ses-control {record.tags['ses_version']}. Its remaining "
            "shots play the same experiment with this release's waveforms, which may differ."
        )
    if changed := first_change(then, present, exclude={"safety"}):
        plan.notes.add(
            f"The device has changed since run {run_id} began ({changed}). Its remaining shots "
            f"use the stored values, of calibration version {then.calibration}."
        )
    return acquire(plan, record, folder, run_id=run_id, station=station, progress=progress)


def _newest_unfinished(folder: Path) -> int | None:
    """One that is running only comes up, to be refused, if there is no other."""
    unfinished = [each for each in list_runs(data=folder) if each.planned and not each.complete]
    stopped = [each for each in unfinished if not each.running]
    return max((each.run_id for each in stopped or unfinished), default=None)


def _means_the_same(record: Record, plan: Plan) -> bool:
    """Another release may sequence or batch otherwise. Its occupations still add up with new ones,
    as long as the components of the state and the rows of the observable come in the same order."""
    if record.tags["ses_version"] == version("ses-control"):
        return False
    compiled = plan.longest.compiled
    pairs = [([part.weight for part in compiled.components], record.weights)]
    if record.eigenvalues is not None and compiled.eigenvalues is not None:
        pairs.append((compiled.eigenvalues.tolist(), record.eigenvalues.tolist()))
    return record.experiment.measure == "occupations" and all(
        len(now) == len(then) and np.allclose(now, then, rtol=1e-9) for now, then in pairs
    )


def _present_setup(run_id: int, record: Record, given: AnySetup) -> Setup:
    file = record.tags["ses_setup_file"]
    if given is None and not file:
        return record.setup
    if given is None and not Path(file).exists():
        raise InputError(f"Run {run_id} was made with {file}, which is gone. Give it with --setup.")
    return as_setup(file if given is None else given, record.experiment)


def _check_unchanged(run_id: int, then: Setup, now: Setup) -> None:
    """The present `safety` applies, and the stored device must not overrule a newer limit."""
    changed = first_change(then, now, exclude={"device", "safety"})
    for (name, old), new in zip(then.device.lines.items(), now.device.lines.values(), strict=False):
        if new.limit < old.limit:
            changed = changed or f"{name}.limit was {old.limit}, is {new.limit}"
        if new.dead and not old.dead:
            changed = changed or f"{name} is now marked dead"
    if changed:
        raise InputError(
            f"The setup has changed since run {run_id} began ({changed}), so new shots would not "
            "belong with the stored ones. Undo the change, or start a new run."
        )
