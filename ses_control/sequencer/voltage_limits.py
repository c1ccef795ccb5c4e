"""A voltage beyond a line's limit is refused, never clipped."""

from collections.abc import Iterable

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError
from ses_control.device import Device
from ses_control.files.units import show
from ses_control.values.playback import Burst, Playback


def check_voltages(playback: Playback, device: Device) -> None:
    check_biases(playback.idle, device)
    for burst in playback.flux:
        check_volts(burst.volts, device)
    for qubit, tones in playback.drive.items():
        if not all(np.isfinite(tone.envelope).all() for tone in tones):
            raise InputError(f"The drive of q{qubit + 1} holds a sample that is not finite.")


def within_limits(bursts: Iterable[Burst], device: Device) -> bool:
    return all((np.abs(burst.volts).max(axis=1) <= device.limits).all() for burst in bursts)


def check_biases(volts: FloatArray, device: Device) -> None:
    check_volts(volts[:, None], device, "Move the qubits' idle_frequency or parking_frequency")


def check_volts(volts: FloatArray, device: Device, remedy: str = "Lower g_max") -> None:
    """`volts` has a row per flux line. NaN counts as beyond every limit."""
    beyond = ~(np.abs(volts) <= device.limits[:, None])
    if beyond.any():
        line = int(np.argmax(beyond.any(axis=1)))
        worst = volts[line, np.argmax(np.abs(volts[line]))]
        asked = show(worst, "V") if np.isfinite(worst) else f"{worst} V"
        raise InputError(
            f"{list(device.lines)[line]} would get {asked}, beyond its limit of "
            f"±{show(device.limits[line], 'V')}. {remedy}, or raise the line's `limit` if the "
            "chip can take it."
        )
