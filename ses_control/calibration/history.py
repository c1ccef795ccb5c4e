"""Comparing calibration versions, and going back to one."""

from pathlib import Path
from typing import Any

from ses_control.backend.connection import lock_setup
from ses_control.core.errors import InputError
from ses_control.device.crosstalk import MATRICES, index_of
from ses_control.device.parameters import Device
from ses_control.device.versions import CalibrationStore, Version
from ses_control.setup import load_setup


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
