"""Fitting without instruments: a stored routine again, or a lab's own CSV."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ses_control.calibration.fits.reference_rows import without_reference_rows
from ses_control.calibration.lab_tables import read_table
from ses_control.calibration.outcome import RoutineOutcome, judge
from ses_control.calibration.registry import names_a_file, routine_class
from ses_control.calibration.routine import Fit, Routine, Table
from ses_control.calibration.routines import BUILT_IN
from ses_control.core.errors import InputError
from ses_control.device import Device

if TYPE_CHECKING:
    from qcodes.dataset.sqlite.connection import AtomicConnection

    from ses_control.calibration.records import Record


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
    tables = {Path(path).name: table}
    return _fit(name, routine, tables, None, limits, plot, [f"{name} fitted to {Path(path).name}"])


def refit(
    run_id: int, folder: Path, name: str | None = None, plot: Path | None = None
) -> RoutineOutcome:
    """`name` replaces the stored routine. Nothing is written to the calibration."""
    from ses_control.calibration import records  # loads QCoDeS, which a CSV does not need
    from ses_control.storage import open_database

    with open_database(folder, create=False) as database:
        record = records.read_record(database, run_id)
        heading = _heading(database, run_id) if plot else []
    name, routine = stored_routine(record, run_id, name)
    tables = records.by_target(record.columns)
    outcome = _fit(name, routine, tables, record.device, record.limits, plot, heading)
    return outcome.model_copy(update={"run_id": run_id})


def stored_routine(record: "Record", run_id: int, name: str | None = None) -> tuple[str, Routine]:
    if name is None and names_a_file(record.routine):
        # A database may come from anywhere, so it does not get to choose a file to run.
        raise InputError(
            f"Run {run_id} used {record.routine}. Give its path with --routine, to `ses refit`."
        )
    kind = routine_class(name := name or record.routine)
    settings = {key: value for key, value in record.settings.items() if key in kind.model_fields}
    return name, kind.model_validate(settings)


def _heading(database: "AtomicConnection", run_id: int) -> list[str]:
    from qcodes.dataset import load_by_id

    from ses_control.drawing.saving import dated, origin
    from ses_control.storage.listing import local_time

    dataset = load_by_id(run_id, conn=database)
    simulated = dataset.metadata["ses_simulated"]
    kind = "Simulated calibration" if simulated else "Calibration"
    facts = [dated(local_time(dataset.run_timestamp_raw)), origin(simulated)]
    return [
        f"{kind} run {run_id}, {dataset.name}",
        *facts,
        *["INCOMPLETE"] * (not dataset.completed),
    ]


def _fit(
    name: str, routine: Routine, tables: dict[str, Table], device: Device | None,
    limits: dict[str, tuple[float, float]], plot: Path | None, heading: list[str],
) -> RoutineOutcome:  # fmt: skip
    outcomes = {}
    fits: dict[str, Fit | None] = {}
    for target, table in tables.items():
        outcomes[target], fits[target] = judge(routine, table, target, device, limits)
    if plot is not None:
        from ses_control.calibration.report.figures import routine_figure
        from ses_control.drawing.saving import save_figure

        save_figure(routine_figure(routine, tables, fits, outcomes), plot, *heading)
    return RoutineOutcome(name=name, routine=name, units=routine.units, targets=outcomes)
