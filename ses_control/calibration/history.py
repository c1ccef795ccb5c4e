"""Comparing calibration versions, going back to one, and taking over another setup's."""

from pathlib import Path
from typing import Any

from ses_control.backend.connection import lock_setup
from ses_control.core.errors import InputError
from ses_control.device.crosstalk import MATRICES, index_of
from ses_control.device.neighbours import listed, neighbours
from ses_control.device.parameters import Device
from ses_control.device.versions import CalibrationStore, Version
from ses_control.files.kinds import Kind, check_kind
from ses_control.setup import Setup, load_setup


def differences(before: Device, after: Device) -> dict[str, tuple[Any, Any]]:
    """Both values of every flat key in which two devices differ."""
    old, new = before.flat(), after.flat()
    values = {key: (old.get(key), new.get(key)) for key in new | old}
    for name in MATRICES:
        if getattr(before, name) is not None or getattr(after, name) is not None:
            parts = index_of(after, name)
            keys = (f"{name}.{seen}.{source}" for seen in parts for source in parts)
            values |= {key: (before.value(key), after.value(key)) for key in keys}
    return {key: pair for key, pair in values.items() if pair[0] != pair[1]}


def roll_back(setup_path: Path, number: int, qubit: str | None = None) -> Version:
    """Write an earlier version's values as a new version, so that nothing is lost.

    For one qubit these are its own parameters and the crosstalk that it feels, which were fitted
    together.
    """
    written, store = load_setup(setup_path, calibration=0), CalibrationStore(setup_path)
    if qubit is not None and qubit not in written.device.qubits:
        raise InputError(f"There is no qubit {qubit}. They run from q1 to q{written.device.size}.")
    with lock_setup(written):
        values, source = store.values(number), f"rollback to {number}"
        simulated, restored = store.is_simulated(number), store.version(number)
        conditions = {} if restored is None else restored.conditions
        if qubit is not None:
            own = (f"{qubit}.", *(f"{name}.{qubit}." for name in MATRICES))
            kept = {key: value for key, value in store.values().items() if not key.startswith(own)}
            values = kept | {key: value for key, value in values.items() if key.startswith(own)}
            source += f" for {qubit}"
            simulated |= store.is_simulated()
            # No check has passed this mixture of two calibrations.
            values["calibrated"], conditions = False, written.conditions
        return store.add(written.device, values, source, simulated=simulated, conditions=conditions)


def adopt(setup_path: Path, source: Path | None = None) -> tuple[Path, Version]:
    """Copy the calibration of `source`, a setup or its folder of versions, which stays as it is.

    Without a source it is the only one near the setup. Returns its folder, and the version in use.
    """
    written, own = load_setup(setup_path, calibration=0), CalibrationStore(setup_path)
    other = _store_of(source or _only_neighbour(setup_path, written))
    if other.folder.resolve() == own.folder.resolve():
        raise InputError(f"{own.folder.name} is the calibration of {setup_path.name} already.")
    if (newest := other.version()) is None:
        raise InputError(f"There is no calibration in {other.folder} to take over.")
    try:
        newest.apply(written.device, written.conditions)  # which names the values edited since
    except InputError as error:
        raise InputError(
            f"{other.folder.name} does not fit {setup_path.name} ({error.__cause__}), so nothing "
            "was taken over. Make the setup's parts the same as they were, or calibrate afresh."
        ) from None
    with lock_setup(written):
        return other.folder, own.take_over(other, newest)


def _only_neighbour(setup_path: Path, written: Setup) -> Path:
    found = neighbours(setup_path, written.conditions)
    if len(found) != 1:
        there = f"one in {listed(found)}" if found else "no other near it"
        raise InputError(
            f"Name the calibration for {setup_path.name} to take over: there is {there}."
        )
    return found[0]


def _store_of(source: Path) -> CalibrationStore:
    """A setup that was renamed still goes by its old name."""
    if source.is_dir():
        return CalibrationStore.at(source)
    check_kind(source, Kind.SETUP)
    return CalibrationStore(source)
