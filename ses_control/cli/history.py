"""`ses history`, `ses rollback` and `ses adopt`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ses_control.cli.options import AsJson, SetupFile
from ses_control.cli.output import print_json
from ses_control.core.errors import InputError
from ses_control.core.text import visible

_SHOWN = ("number", "time", "source", "run_id")


def history(
    setup: SetupFile,
    versions: Annotated[
        list[int] | None,
        typer.Argument(metavar="OLD [NEW]", help="Compare these; NEW is the newest by default."),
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
    version: Annotated[
        int, typer.Argument(metavar="VERSION", help="0 starts afresh, from the setup's own values.")
    ],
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


def adopt(
    setup: SetupFile,
    source: Annotated[
        Path | None,
        typer.Argument(
            metavar="FROM",
            help="Another setup, or its .calibration folder. Default: the one beside the setup.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Take over another setup's calibration, as after copying or renaming the file.

    Its versions are copied, and the two setups go their own ways from then on. If this setup has
    versions already, the other's newest is added to them.
    """
    from ses_control.calibration import history

    folder, version = history.adopt(setup, source)
    if as_json:
        print_json({"version": version.number, "from": folder})
    else:
        print(f"Took over {folder}. {setup.name} is now at calibration version {version.number}.")


def _list(setup: Path, as_json: bool) -> None:
    from ses_control.device.neighbours import warn_of_neighbours
    from ses_control.device.versions import CalibrationStore, DamagedVersionError
    from ses_control.setup import load_setup

    warn_of_neighbours(setup, load_setup(setup, calibration=0).conditions)
    store = CalibrationStore(setup)
    listed: list[dict[str, Any]] = []
    lines = [f"version  {'time':19}  {'run':>5}  source", f"{0:7}  {'':19}  {'':5}  {setup.name}"]
    for number in store.numbers():
        try:
            each = store.version(number)
        except DamagedVersionError as error:
            listed.append(dict.fromkeys(_SHOWN) | {"number": number, "damaged": error.reason})
            lines.append(f"{number:7}  {'UNUSABLE':19}  {'':5}  the file is {error.reason}")
            continue
        assert each is not None
        listed.append(each.model_dump(mode="json", include=set(_SHOWN)))
        time = f"{each.time.astimezone():%Y-%m-%d %H:%M:%S}"
        lines.append(f"{number:7}  {time}  {each.run_id or '':5}  {visible(each.source)}")
    if as_json:
        print_json({"versions": listed})
    else:
        print(*lines, sep="\n")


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
