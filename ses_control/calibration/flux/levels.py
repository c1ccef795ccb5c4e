"""The couplings that a coupler can be asked for."""

import numpy as np

from ses_control.calibration.flux.pulser import Pulser
from ses_control.core.arrays import FloatArray
from ses_control.device import Device
from ses_control.values.graph import qubits_of

BISECTIONS = 4

Ends = tuple[float, float]


def range_of(device: Device, coupler: str) -> Ends:
    """Also of a coupler that is marked dead."""
    part = device.couplers[coupler]
    if part.fixed is not None:
        return part.fixed, part.fixed
    return part.range or (-device.g_max, device.g_max)


def reachable_ends(
    pulser: Pulser, hertz: FloatArray, coupler: str, ends: Ends | None = None, most: float = np.inf
) -> Ends:
    """`ends`, or its range, drawn in to what can be played while the others are at `hertz`.

    `most` bounds the coupler's swing in volts.
    """
    ends = ends or range_of(pulser.device, coupler)
    if (line := pulser.device.graph.line_index.get(coupler)) is None:
        return ends

    def can_play(level: float) -> bool:
        wanted = hertz.copy()
        wanted[line] = level
        return pulser.can_play(wanted) and (
            most == np.inf or abs(pulser.swings(wanted[:, None])[line, 0]) <= most
        )

    def drawn_in(bad: float) -> float:
        if can_play(bad):
            return bad
        good = float(pulser.rest[line])
        for _ in range(BISECTIONS):
            middle = (good + bad) / 2
            good, bad = (middle, bad) if can_play(middle) else (good, middle)
        return good

    return drawn_in(ends[0]), drawn_in(ends[1])


def is_alive(device: Device, coupler: str) -> bool:
    qubits = device.column("dead")[list(qubits_of(coupler))]
    return not (device.couplers[coupler].dead or qubits.any())
