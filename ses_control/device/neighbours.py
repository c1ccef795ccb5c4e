"""Calibrations near a setup. One goes by its setup's name, so a copy of the setup has none."""

import shlex
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ses_control.core.errors import InputError, SesWarning
from ses_control.device.versions import SUFFIX, CalibrationStore, Conditions
from ses_control.files.kinds import Kind, kind_of

MOST_NAMED = 3


def warn_of_neighbours(setup_path: Path, conditions: Conditions) -> None:
    for note in (left_behind(setup_path, conditions), _shared(setup_path)):
        if note:
            warnings.warn(note, SesWarning, stacklevel=3)


def left_behind(setup_path: Path, conditions: Conditions) -> str | None:
    """What to tell of a setup that has no calibration of its own, and may be missing one."""
    if CalibrationStore(setup_path).numbers() or not (found := neighbours(setup_path, conditions)):
        return None
    option = f"--setup {shlex.quote(str(setup_path))}"
    source = shlex.quote(str(found[0])) if len(found) == 1 else "FOLDER"
    return (
        f"{setup_path.name} has no calibration, so its own values apply, but there is one in "
        f"{listed(found)}. If the setup was copied or renamed, take that over with "
        f"`ses adopt {source} {option}`. To start afresh: `ses rollback 0 {option}`."
    )


def neighbours(setup_path: Path, conditions: Conditions) -> list[Path]:
    """The folders of other calibrations of the same qubits, beside the setup or one level up."""
    seen, found = {CalibrationStore(setup_path).folder.resolve()}, []
    for folder in _folders(setup_path):
        with suppress(OSError, RuntimeError, InputError):  # another's trouble is not this setup's
            if folder.resolve() not in seen and _is_of(CalibrationStore.at(folder), conditions):
                found.append(folder)
            seen.add(folder.resolve())
    return found


def listed(folders: list[Path]) -> str:
    return " and in ".join(map(str, folders[:MOST_NAMED])) + ", …" * (len(folders) > MOST_NAMED)


def _folders(setup_path: Path) -> Iterator[Path]:
    real = setup_path.resolve().parent  # which differs if the setup is a link
    for place in (setup_path.parent, real, real.parent):
        yield from sorted(place.glob(f"*{SUFFIX}"))


def _is_of(store: CalibrationStore, conditions: Conditions) -> bool:
    number = store.newest_readable()
    if (version := store.version(number)) is None or not version.values:
        return False
    return not version.conditions or _qubits(version.conditions) == _qubits(conditions)


def _qubits(conditions: Conditions) -> set[str]:
    return {key for key in conditions if key.endswith(".pi_duration")}


def _shared(setup_path: Path) -> str | None:
    """Names that differ only in their ending have the same folder."""
    own, store = setup_path.resolve(), CalibrationStore(setup_path)
    for other in map(own.with_suffix, (".yaml", ".yml", ".json")):
        is_another = other.is_file() and not other.samefile(own)
        if is_another and store.numbers() and kind_of(other) is Kind.SETUP:
            return (
                f"{own.name} and {other.name} share {store.folder.name}, so calibrating one "
                "changes the other. Rename or remove one of them."
            )
    return None
