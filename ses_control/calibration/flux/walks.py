"""The probes of a loop: its qubits meet, its couplers open, and one excitation walks."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import product

import numpy as np

from ses_control.calibration.flux.levels import range_of
from ses_control.calibration.flux.loop_fit import Walks
from ses_control.calibration.flux.loops import Loop
from ses_control.calibration.flux.places import meeting_place
from ses_control.calibration.flux.pulser import Pulser
from ses_control.calibration.joint.outcomes import count_outcomes
from ses_control.calibration.routine import CHIP, Point, Rows, Table
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.device import Device
from ses_control.readout import classify
from ses_control.setup import Setup

# Without a detuning the two signs of an odd loop are each other's time reverse, and look alike.
DETUNINGS = (-1.3, 1.3)  # of the first qubit, in units of the loop's mean coupling
FIRST_ANGLE, GROWTH = 0.7, 1.5

Group = Mapping[int, Loop]
"""Loops that are played at once, by their numbers."""


def point_count(group: Group) -> int:
    return _length(group) * len(DETUNINGS) * len(_angles(group))


def walk_points(
    setup: Setup, groups: Sequence[Group], loops: Collection[Loop], share: float, shots: int
) -> Iterator[Point]:
    """Couplers open to `share` of their strong ends. Rows are padded to suit all `loops`."""
    device, pulser = setup.device, Pulser(setup)
    widest = max((len(loop.path) for loop in loops), default=0)
    most_lines = max((len(device.graph.lines_among(loop.qubits)) for loop in loops), default=0)
    for group in groups:
        hertz, coupling = _opened(pulser, group, share)
        lines = [device.graph.lines_among(loop.qubits) for loop in group.values()]
        for place, detuning in product(range(_length(group)), DETUNINGS):
            places = [place % len(loop.path) for loop in group.values()]
            starts = [loop.qubits[at] for loop, at in zip(group.values(), places, strict=True)]
            step = hertz.copy()
            step[starts] += detuning * coupling
            swing = pulser.swings(step[:, None])
            own = [pulser.own_swings(swing, each)[:, 0] for each in lines]
            for angle in _angles(group):
                samples = pulser.samples(angle / (2 * np.pi * coupling))
                rows: Rows = {
                    "loop": list(group),
                    "start": places,
                    "sample_rate": setup.sample_rate,
                    "lengths": [[samples]] * len(group),
                    "swings": [np.pad(each, (0, most_lines - len(each))) for each in own],
                }
                playback = pulser.shot(swing.repeat(samples, axis=1), dict.fromkeys(starts, 1))
                yield Point(playback, shots, partial(_with_counts, device, group, widest, rows))


def walks_of(data: Table, loop: Loop, device: Device) -> Walks:
    """From one loop's rows."""
    lines, rest = device.graph.lines_among(loop.qubits), device.model.mix(device.parking)
    part = device.model.restricted(lines, rest)
    swings, setting = np.unique(data["swings"][:, : len(lines)], axis=0, return_inverse=True)
    hertz = part.effective(rest[lines, None] + part.mix_pulses(swings.T))
    times = data["lengths"][:, 0] / data["sample_rate"]
    counts = data["counts"][:, 1 : 1 + len(loop.path)].astype(float)
    return Walks(hertz, setting.ravel(), data["start"].astype(int), times, counts)


def _length(group: Group) -> int:
    return max(len(loop.path) for loop in group.values())


def _angles(group: Group) -> FloatArray:
    """A front moves two qubits in a radian. The last angle is twice that at which two meet."""
    steps = np.ceil(np.log(_length(group) / 2 / FIRST_ANGLE) / np.log(GROWTH))
    return np.asarray(FIRST_ANGLE * GROWTH ** np.arange(steps + 1))


def _opened(pulser: Pulser, group: Group, share: float) -> tuple[FloatArray, float]:
    """The hertz on every line, and the mean size of the loops' couplings."""
    device, hertz, couplings = pulser.device, pulser.rest.copy(), []
    for loop in group.values():
        hertz[loop.qubits] = meeting_place(pulser, loop.qubits)
        for name in loop.couplers:
            low, high = range_of(device, name)
            couplings.append(np.clip(share * max(high, low, key=abs), low, high))
            if name in device.lines:
                hertz[device.graph.line_index[name]] = couplings[-1]
    return hertz, float(np.abs(couplings).mean())


def _with_counts(
    device: Device, group: Group, widest: int, rows: Rows, iq: ComplexArray
) -> dict[str, Rows]:
    bits = classify(iq, device)
    counts = [count_outcomes(bits[:, loop.qubits]) for loop in group.values()]
    return {
        CHIP: {**rows, "counts": [np.pad(each, (0, widest + 2 - len(each))) for each in counts]}
    }
