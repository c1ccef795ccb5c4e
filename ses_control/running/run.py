"""`run`: the main job."""

import json
import secrets
from os import PathLike
from pathlib import Path
from typing import Any

from qcodes.station import Station

from ses_control.core.errors import InputError
from ses_control.core.limits import check_seed
from ses_control.device.neighbours import left_behind
from ses_control.results.result import Result
from ses_control.running.acquire import acquire
from ses_control.running.inputs import AnyExperiment, AnySetup, PathName, as_experiment, as_setup
from ses_control.running.plan import Plan
from ses_control.running.tuning.start import checked_budget, tuned_by, untuned
from ses_control.storage.database import data_folder
from ses_control.storage.record import Record


def run(
    experiment: AnyExperiment,
    setup: AnySetup = None,
    *,
    shots: int | None = None,
    seed: int | None = None,
    data: PathName | None = None,
    name: str | None = None,
    station: Station | None = None,
    keep_iq: bool = False,
    dry_run: bool = False,
    three_level: bool = False,
    progress: bool = True,
    tune: bool | int = False,
    tuned: int | None = None,
) -> Result:
    """Play an experiment, store it in the folder `data`, and return what was measured.

    Without a setup it runs on an ideal mock chip. Instruments that `station` holds are used and
    left open. A `dry_run` opens no connection: it applies the hardware's limits, plays on a twin
    of the calibrated chip and adds a `forecast`, which `three_level` extends.

    `tune` first corrects the waveforms on the chip; a number is its budget of shots. `tuned` plays
    the waveforms that the run with that id was tuned to.
    """
    if three_level and not dry_run:
        raise InputError("The three-level error is part of a dry run. Ask for a dry run too.")
    if tune is not False and tuned is not None:
        raise InputError("A run either tunes its waveforms or plays tuned ones. Ask for one.")
    seed = checked_seed(seed)
    asked = as_experiment(experiment, shots)
    asked = asked.replace(keep_iq=True) if keep_iq else asked
    lab = as_setup(setup, asked)
    asked = asked.for_chip(lab.device.size)
    folder, forecast = data_folder(lab, data), None
    if dry_run:
        from ses_control.running import forecast as forecasting  # loads numba

        forecasting.check_size(lab, three_level)
    waveforms = None if tuned is None else tuned_by(tuned, folder, asked, lab)
    plan = Plan(asked, lab, progress, waveforms if tune is False else untuned(asked, lab))
    budget = 0 if tune is False else checked_budget(tune, plan)
    if dry_run:
        with plan.notes.collected():
            forecast = forecasting.forecast(plan, seed, three_level)
        forecast["lab_time_s"] *= 1 + budget / plan.shots
    record = new_record(plan, name or default_name(experiment), seed, forecast)
    if budget:
        record = record.with_tags(ses_tuning_budget=budget)
    elif waveforms:
        record = record.with_tags(ses_tuned_by=tuned, ses_waveforms=json.dumps(waveforms.packed()))
    return acquire(plan, record, folder, station=station, progress=progress)


def new_record(plan: Plan, name: str, seed: int, forecast: dict[str, Any] | None = None) -> Record:
    if not plan.setup.device.calibrated:
        twin = "" if forecast is None else " A dry run cannot show this: its twin believes them."
        plan.notes.add(
            "The setup is uncalibrated: no check has passed its values, so the occupations may be "
            f"plainly wrong.{twin} Run `ses calibrate` first."
        )
    if newer := plan.setup.superseded_by:
        plan.notes.add(
            f"This Setup holds calibration version {plan.setup.calibration}, but version {newer} "
            "has been written since. Load it again to use that."
        )
    # Loading the setup has warned of this already. Whoever opens the run later should see it too.
    missed = plan.setup.path and left_behind(plan.setup.path, plan.setup.conditions)
    return Record.of(
        name,
        plan.experiment,
        plan.setup,
        seed=seed,
        shots=plan.shots,
        simulated=plan.backend.offline or forecast is not None,
        longest=(plan.longest.number, plan.longest.compiled),
        fingerprint=plan.fingerprint,
        notes=[*plan.notes, missed] if missed else list(plan.notes),
        forecast=forecast,
        levels=plan.phases.levels,
    )


def default_name(experiment: AnyExperiment) -> str:
    return Path(experiment).name if isinstance(experiment, str | PathLike) else "experiment"


def checked_seed(seed: object) -> int:
    """A fresh one if there is none, so that every stored run can be repeated."""
    return secrets.randbits(32) if seed is None else check_seed(seed)
