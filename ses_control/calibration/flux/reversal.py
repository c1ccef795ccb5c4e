"""Giving a coupler's g the other sign in the Device, with the shifts of its qubits as they are."""

from typing import Any

from ses_control.calibration.flux.freedom import RATIOS
from ses_control.calibration.flux.levels import range_of
from ses_control.calibration.routine import FitError
from ses_control.core.errors import InputError
from ses_control.device import Changes, Device
from ses_control.device.mode import Mode
from ses_control.device.tables import Table


def reversal(device: Device, coupler: str) -> Changes:
    """Raises `FitError` if the reversed coupler could not cover its range."""
    part = device.couplers[coupler]
    if part.fixed is not None:
        return {f"{coupler}.fixed": -part.fixed}
    changes: dict[str, Any] = {name: -value for name in RATIOS if (value := getattr(part, name))}
    if isinstance(part.curve, Table):
        changes["curve.coupling"] = [-each for each in part.curve.coupling]
    elif isinstance(part.curve, Mode):
        changes |= {"curve.direct": -part.curve.direct, "curve.to_second": -part.curve.to_second}
    else:
        changes["curve.strength" if part.curve else "strength"] = -(part.curve or part).strength
    if part.correction and part.correction.coupling:
        changes["correction.coupling"] = [-each for each in part.correction.coupling]
    changes = {f"{coupler}.{key}": value for key, value in changes.items()}

    low, high = range_of(device, coupler)
    if low != -high and not _covers(device, changes, coupler):
        raise FitError(
            f"The loop that {coupler} closes has the other sign than the setup gives it, and "
            f"{coupler} is one-sided. Give it the opposite `range` and curve in the setup."
        )
    return changes


def _covers(device: Device, changes: Changes, coupler: str) -> bool:
    hertz = device.resting_hertz[:, None].repeat(2, axis=1)
    hertz[device.graph.line_index[coupler]] = range_of(device, coupler)
    try:
        device.updated(changes).model.volts_for(hertz)
    except InputError:
        return False
    return True
