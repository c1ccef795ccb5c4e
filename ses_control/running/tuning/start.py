"""The waveforms that a run starts from: those to be tuned, or those that an earlier run tuned."""

from numbers import Integral
from pathlib import Path

from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_SHOTS
from ses_control.estimators.fringes import FIRST_PHASES
from ses_control.experiment import Experiment, compile_experiment
from ses_control.running.changes import first_change
from ses_control.running.phases.choice import check_alive
from ses_control.running.phases.references import involved_qubits
from ses_control.running.plan import Plan
from ses_control.running.tuning.pacing import FEWEST_SHOTS, PILOTS, default_budget
from ses_control.sequencer import play_program
from ses_control.setup import Setup
from ses_control.storage.database import open_database
from ses_control.storage.stored import StoredRun
from ses_control.storage.waveforms import Waveforms


def untuned(experiment: Experiment, setup: Setup) -> Waveforms:
    """Those of the first point. The Plan refuses a run that needs any others."""
    _check_measure(experiment)
    compiled = compile_experiment(next(experiment.points()), setup)
    check_alive(experiment, compiled, setup)
    program = compiled.components[0].program
    if not program.theta_total:
        raise experiment.error(("program",), "The program has no duration, so nothing to tune.")
    try:
        return Waveforms(program, play_program(program, setup))
    except InputError as error:
        raise experiment.error(("program",), str(error)) from None


def checked_budget(tune: int, plan: Plan) -> int:
    """`True` asks for the default."""
    assert plan.waveforms is not None
    used = plan.longest.compiled.qubits
    involved = involved_qubits(plan.setup.device.reach, used, plan.waveforms.program)
    fewest = round(FEWEST_SHOTS * len(FIRST_PHASES) * len(involved) / min(PILOTS))
    if tune is True:
        return default_budget(len(involved))
    if not isinstance(tune, Integral) or not fewest <= tune <= MAX_SHOTS:
        raise InputError(
            f"{tune!r} is no budget for tuning on {len(involved)} qubits. Give a whole number of "
            f"shots from {fewest:,} to {MAX_SHOTS:,}; the default is "
            f"{default_budget(len(involved)):,}."
        )
    return int(tune)


def tuned_by(run_id: int, folder: Path, experiment: Experiment, setup: Setup) -> Waveforms:
    """They are volts, so they hold only for the lab and calibration that they were tuned on."""
    _check_measure(experiment)
    with open_database(folder, create=False) as database:
        record = StoredRun(database, run_id).record
    if record.waveforms is None:
        raise InputError(f"Run {run_id} holds no tuned waveforms. `ses run --tune` makes them.")
    if record.dry_run:
        raise InputError(
            f"Run {run_id} was a dry run, so it was tuned to a twin. Tune on the chip."
        )
    if changed := first_change(record.setup, setup, exclude={"safety"}):
        raise InputError(
            f"The setup has changed since run {run_id} was tuned ({changed}), so its waveforms no "
            "longer fit. Undo the change, or tune again."
        )
    return record.waveforms


def _check_measure(experiment: Experiment) -> None:
    if experiment.measure == "spectrum":
        raise experiment.error(
            ("measure",),
            "A spectrum plays many evolutions, and tuned waveforms are those of one. "
            "Run it without tuning.",
        )
