"""Changing a coupler's curve without moving its qubits."""

from typing import Any

from ses_control.device import Changes, Device
from ses_control.device.tables import Table
from ses_control.values.graph import qubit_name, qubits_of

NEGLIGIBLE = 1e4  # Hz


def anchored(device: Device, coupler: str, changes: Changes) -> Changes:
    """With the changes that leave the qubits' frequencies at the present biases as they were.

    Their arcs were measured there, with whatever shift the coupler truly gave. The new curve
    accounts for that shift, so the arcs must give it up.
    """
    after, biases = device.updated(changes).model, device.parking[:, None]
    before = device.model.hertz_at(device.model.mix(biases))[:, 0]
    excess = after.hertz_at(after.mix(biases))[:, 0] - before
    lowered: dict[str, Any] = {}
    for qubit in qubits_of(coupler):
        name = qubit_name(qubit)
        if abs(excess[qubit]) < NEGLIGIBLE:
            continue
        part = device.qubits[name]
        curve, path = part.curve or part, f"{name}.curve" if part.curve else name
        if isinstance(curve, Table):
            lowered[f"{path}.frequency"] = [each - excess[qubit] for each in curve.frequency]
        else:
            height = device.parking_frequency + before[qubit] - curve.anharmonicity
            depth = curve.max_frequency - curve.anharmonicity
            lowered[f"{path}.max_frequency"] = curve.max_frequency - excess[qubit] * depth / height
    return {**changes, **lowered}
