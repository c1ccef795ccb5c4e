"""Figures of a calibration as files: the chip that it found, or one routine's data and fits."""

from pathlib import Path

from ses_control.calibration import records
from ses_control.calibration.outcome import judge
from ses_control.calibration.registry import names_a_file, routine_class
from ses_control.calibration.report.device_figure import device_figure
from ses_control.calibration.report.figures import routine_figure
from ses_control.core.errors import InputError
from ses_control.device.versions import CalibrationStore
from ses_control.drawing.saving import FORMATS, dated, origin, save_figure
from ses_control.files.output import output_format
from ses_control.setup import load_setup
from ses_control.storage import open_database
from ses_control.storage.stored import Entry


def write_device_figure(setup_path: Path, path: Path) -> None:
    setup = load_setup(setup_path)
    if (version := CalibrationStore(setup_path).version(setup.calibration)) is None:
        raise InputError(f"{setup_path} has no calibration yet. `ses calibrate` makes one.")
    checked = "passed its check" if setup.device.calibrated else "has not passed a check"
    title = f"Calibration version {version.number} of {setup_path.name}"
    facts = dated(version.time), origin(version.simulated), checked
    save_figure(device_figure(setup.device), path, title, *facts)


def write_routine_figure(entry: Entry, folder: Path, path: Path) -> None:
    """Fits are not stored, so they are made again."""
    output_format(path, *FORMATS)
    with open_database(folder, create=False) as database:
        record = records.read_record(database, entry.run_id)
        query = "SELECT ses_simulated FROM runs WHERE run_id = ?"
        (simulated,) = database.execute(query, [entry.run_id]).fetchone()
    if names_a_file(record.routine):
        raise InputError(
            f"Run {entry.run_id} used {record.routine}, and a database may not choose a file to "
            f"run. Draw it with `ses refit {entry.run_id} --routine FILE:CLASS --plot`."
        )
    kind = routine_class(record.routine)
    routine = kind.model_validate(
        {key: value for key, value in record.settings.items() if key in kind.model_fields}
    )
    tables, outcomes, fits = records.by_target(record.columns), {}, {}
    for target, table in tables.items():
        outcomes[target], fits[target] = judge(routine, table, target, record.device, record.limits)
    title = f"{'Simulated calibration' if simulated else 'Calibration'} run {entry.run_id}"
    facts = [dated(entry.time), origin(simulated), *["INCOMPLETE"] * (not entry.complete)]
    figure = routine_figure(routine, tables, fits, outcomes)
    save_figure(figure, path, f"{title}, {entry.name}", *facts)
