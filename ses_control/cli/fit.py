"""`ses fit` and `ses refit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ses_control.cli.exits import FAILED
from ses_control.cli.options import AsJson, DataFolder
from ses_control.cli.output import print_json
from ses_control.cli.run_options import SetupOfRuns

if TYPE_CHECKING:
    from ses_control.calibration.outcome import RoutineOutcome, TargetOutcome

Plot = Annotated[Path | None, typer.Option("--plot", metavar="PNG", help="Draw data and fit.")]


def fit(
    routine: Annotated[
        str,
        typer.Argument(metavar="ROUTINE", help="One of those above, or file.py:Class."),
    ],
    file: Annotated[Path, typer.Argument(metavar="DATA", help="A CSV file.")],
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Run a routine's fit on data that the lab already has.

    \b
    t1, t2, ramsey   delay, and the readout
    rabi             amplitude, and the readout
    spectroscopy     frequency, and the readout
    readout          prepared (0 or 1), and the readout of each shot
    cryoscope        duration, x, y

    The readout is `i` and `q`; `magnitude` (V, mV, dB, dBm) and `phase` (deg, rad); one of these
    alone; or `signal`. Units go in the header, as in `delay (us)`.

    Calibration points at the end and stray points are left out, with a note. A cable's delay, a
    slope, a drive that compresses and a second tone are fitted along. The noise is taken from the
    residuals: a pattern in them widens the error bars, and a large one rejects the fit.

    Evenly spaced data cannot show an oscillation of under two points a period. The slowest one that
    fits is given.
    """
    from ses_control.calibration.offline import fit_csv

    outcome = fit_csv(routine, file, _png(plot))
    (only,) = outcome.targets.values()
    _finish(outcome, _target_json(only, outcome) if as_json else None)


def refit(
    run_id: Annotated[int, typer.Argument(metavar="RUN", help="As `ses runs` lists it.")],
    setup: SetupOfRuns = None,
    data: DataFolder = None,
    routine: Annotated[
        str | None, typer.Option(metavar="NAME", help="In place of the one that took the data.")
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Fit a routine's stored data again. The calibration is not changed."""
    from ses_control.calibration.offline import refit
    from ses_control.setup import load_setup
    from ses_control.storage import data_folder

    folder = data_folder(None if setup is None else load_setup(setup, calibration=0), data)
    outcome = refit(run_id, folder, routine, _png(plot))
    _finish(outcome, routine_json(outcome) if as_json else None)


def _png(path: Path | None) -> Path | None:
    from ses_control.files.output import output_format

    if path is not None:
        output_format(path, ".png")
    return path


def _finish(outcome: "RoutineOutcome", document: dict[str, Any] | None) -> None:
    if document is not None:
        print_json(document)
    else:
        for name, target in outcome.targets.items():
            print(f"{name} {target.status}: {target.summary(outcome.units)}")
    if not outcome.ok:
        raise typer.Exit(FAILED)


def routine_json(outcome: "RoutineOutcome") -> dict[str, Any]:
    targets = {name: _target_json(target, outcome) for name, target in outcome.targets.items()}
    head = outcome.model_dump(include={"name", "routine", "shots", "run_id", "version"})
    return head | {"ok": outcome.ok, "targets": targets}


def _target_json(target: "TargetOutcome", outcome: "RoutineOutcome") -> dict[str, Any]:
    """A key ends in its unit, as in `t1_s` and `t1_stderr_s`."""
    from ses_control.device.parameters import UNITS

    document: dict[str, Any] = {"status": target.status, "message": target.message}
    for name, (value, stderr) in target.results.items():
        unit = outcome.units.get(name, UNITS.get(name.rpartition(".")[2]))
        suffix = f"_{unit.lower()}" if unit else ""
        document |= {f"{name}{suffix}": value, f"{name}_stderr{suffix}": stderr}
    return document | dict(target.goodness)
