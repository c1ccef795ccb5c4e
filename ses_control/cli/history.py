"""`ses history` and `ses rollback`."""

from typing import Annotated

import typer

from ses_control.cli.options import AsJson, SetupFile
from ses_control.cli.output import print_json
from ses_control.core.errors import InputError


def history(
    setup: SetupFile,
    versions: Annotated[
        list[int] | None,
        typer.Argument(metavar="[OLD [NEW]]", help="Compare these; NEW is the newest by default."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the calibration versions of a setup, or compare two."""
    if not versions:
        _list(setup, as_json)
    elif len(versions) <= 2:
        _compare(setup, versions, as_json)
    else:
        raise InputError(f"{len(versions)} versions cannot be compared at once. Give one or two.")


def rollback(
    version: Annotated[int, typer.Argument(metavar="VERSION", help="0 is the setup's own values.")],
    setup: SetupFile,
    qubit: Annotated[
        str | None, typer.Option(metavar="Q", help="Only this qubit, such as q2 or 2.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Restore an earlier calibration, as a new version."""
    from ses_control.calibration.history import roll_back

    new = roll_back(setup, version, f"q{qubit}" if qubit and qubit.isdigit() else qubit)
    if as_json:
        print_json({"version": new.number})
    else:
        print(f"Wrote version {new.number}: {new.source}.")


def _list(setup: SetupFile, as_json: bool) -> None:
    from ses_control.device.versions import CalibrationStore
    from ses_control.setup import load_setup

    load_setup(setup, calibration=0)
    store = CalibrationStore(setup)
    found = [version for number in store.numbers() if (version := store.version(number))]
    if as_json:
        shown = {"number", "time", "source", "run_id"}
        print_json({"versions": [each.model_dump(mode="json", include=shown) for each in found]})
        return
    print(f"version  {'time':19}  {'run':>5}  source")
    print(f"{0:7}  {'':19}  {'':5}  {setup.name}")
    for each in found:
        time = f"{each.time.astimezone():%Y-%m-%d %H:%M:%S}"
        print(f"{each.number:7}  {time}  {each.run_id or '':5}  {each.source}")


def _compare(setup: SetupFile, versions: list[int], as_json: bool) -> None:
    from ses_control.calibration.history import differences
    from ses_control.device.parameters import show_value
    from ses_control.setup import load_setup

    old, new = (load_setup(setup, number) for number in (*versions, None)[:2])
    changed = differences(old.device, new.device)
    if as_json:
        print_json({"old": old.calibration, "new": new.calibration, "changes": changed})
        return
    width = max(map(len, changed), default=0)
    print(f"{'':{width}}  {f'version {old.calibration}':>14}  {f'version {new.calibration}':>14}")
    for key, (before, after) in changed.items():
        print(f"{key:{width}}  {show_value(key, before):>14}  {show_value(key, after):>14}")
    if not changed:
        print("They hold the same values.")
