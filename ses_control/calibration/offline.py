"""Fitting without instruments: a stored routine again, or a lab's own CSV."""

from os import PathLike
from pathlib import Path

from ses_control.calibration.lab_tables import read_table, without_reference_rows
from ses_control.calibration.outcome import RoutineOutcome, judge
from ses_control.calibration.registry import names_a_file, routine_class
from ses_control.calibration.routine import Fit, Routine, Table
from ses_control.calibration.routines import BUILT_IN
from ses_control.core.errors import InputError
from ses_control.device import Device


def fit_csv(name: str, path: str | PathLike[str], plot: Path | None = None) -> RoutineOutcome:
    kind = routine_class(name)
    if not kind.csv_columns:
        able = ", ".join(known for known, routine in BUILT_IN.items() if routine.csv_columns)
        raise InputError(
            f"{name} needs the device that its data were taken with. Use one of {able}."
        )
    routine = kind()
    table = without_reference_rows(routine, read_table(path, kind.csv_columns))
    # Without error bars there is no χ², so the share of the variance explained stands in.
    limits = {"r_squared": (kind.least_r_squared, 1.0), **kind.limits}
    return _fit(name, routine, {Path(path).name: table}, None, limits, plot)


def refit(
    run_id: int, folder: Path, name: str | None = None, plot: Path | None = None
) -> RoutineOutcome:
    """`name` replaces the stored routine. Nothing is written to the calibration."""
    from ses_control.calibration import records  # loads QCoDeS, which a CSV does not need
    from ses_control.storage import open_database

    with open_database(folder, create=False) as database:
        record = records.read_record(database, run_id)
    if name is None and names_a_file(record.routine):
        # A database may come from anywhere, so it does not get to choose a file to run.
        raise InputError(f"Run {run_id} used {record.routine}. Give its path with --routine.")
    name = name or record.routine
    kind = routine_class(name)
    routine = kind.model_validate(
        {k: v for k, v in record.settings.items() if k in kind.model_fields}
    )
    outcome = _fit(
        name, routine, records.by_target(record.columns), record.device, record.limits, plot
    )
    return outcome.model_copy(update={"run_id": run_id})


def _fit(
    name: str, routine: Routine, tables: dict[str, Table], device: Device | None,
    limits: dict[str, tuple[float, float]], plot: Path | None,
) -> RoutineOutcome:  # fmt: skip
    outcomes = {}
    fits: dict[str, Fit | None] = {}
    for target, table in tables.items():
        outcomes[target], fits[target] = judge(routine, table, target, device, limits)
    if plot is not None:
        from ses_control.calibration.report.figures import routine_figure

        routine_figure(routine, tables, fits, outcomes).savefig(plot, dpi=130)
    return RoutineOutcome(name=name, routine=name, units=routine.units, targets=outcomes)
