"""Where a qubit and its resonator sit at a bias, and how a line that was found corrects that."""

from typing import Any

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.device import Device, Qubit
from ses_control.device.curves import Arc
from ses_control.values.graph import qubits_of

NEAR_THE_TOP = 30e6  # closer to it, the arc is too flat to be slid
ROOM = 100e6  # that is left under the top of an arc, when a qubit has to come down


def arc(qubit: Qubit, felt: FloatArray, **others: float) -> FloatArray:
    """The qubit's closed form at these volts, with other values for some of its fields."""
    numbers = {name: np.asarray(others.get(name, getattr(qubit, name))) for name in Arc.NUMBERS}
    return Arc.values(numbers, felt - numbers["sweet_spot"])["frequency"]


def own_frequency(device: Device, qubit: int, felt: float) -> float:
    """At the volts that it feels, without what its couplers add."""
    return float(device.model.alone(qubit, np.array([felt]))[0])


def felt_at(device: Device, volts: FloatArray) -> FloatArray:
    return np.array(device.model.mix(volts[:, None])[:, 0])


def bias_for(device: Device, target: str, frequency: float) -> float:
    """The volts that the Device thinks a qubit feels at this frequency."""
    (qubit,) = qubits_of(target)
    return float(felt_at(device, device.bias({qubit: frequency - device.parking_frequency}))[qubit])


def retuned(device: Device, target: str, felt: float, found: float, shift: float) -> dict[str, Any]:
    """Slide the arc through a line that was `found` at `felt` volts, or near its top, stretch it.

    `shift` is the part of that frequency that the couplers account for.
    """
    qubit = device.qubits[target]
    if qubit.curve is not None or found - shift < qubit.top_frequency - NEAR_THE_TOP:
        origin = f"{target}.{qubit.origin_key}"
        return {origin: device.value(origin) + felt - bias_for(device, target, found)}
    believed = own_frequency(device, qubits_of(target)[0], felt)
    stretch = (found - shift - qubit.anharmonicity) / (believed - qubit.anharmonicity)
    top = stretch * (qubit.max_frequency - qubit.anharmonicity) + qubit.anharmonicity
    return {f"{target}.max_frequency": top} | within_reach(device, target, top + min(shift, 0))


def within_reach(device: Device, target: str, top: float) -> dict[str, float]:
    """Lower the idle and the meeting frequency, if a qubit that tops out here needs it."""
    qubit, changes = device.qubits[target], {}
    headroom = device.detuning_max or device.g_max
    if device.parking_frequency + headroom > top - NEAR_THE_TOP:
        changes["parking_frequency"] = round(top - headroom - ROOM, -6)
    if (qubit.idle_frequency or 0) > top - NEAR_THE_TOP:
        changes[f"{target}.idle_frequency"] = round(top - ROOM, -6)
    return changes
