"""The points of `coupler_arc`: a pulse at each of some frequencies, at each of some biases."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product

import numpy as np

from ses_control.calibration.curve_fit import mean_iq
from ses_control.calibration.flux.inductive_pull import InductivePull
from ses_control.calibration.flux.mode_pull import ModePull
from ses_control.calibration.flux.pulls import Pull
from ses_control.calibration.routine import Point, Rows
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.device import Device
from ses_control.device.mode import Mode
from ses_control.sequencer.shot import assemble_shot, drive_pulse, guard_samples
from ses_control.setup import Setup
from ses_control.values.graph import qubit_name, qubits_of

DRIVE_STEP = 0.95  # over the pulse's duration: about two thirds of the line's width


def pull_of(device: Device, coupler: str) -> Pull:
    curve = device.couplers[coupler].curve
    return (
        ModePull(device, coupler, curve)
        if isinstance(curve, Mode)
        else InductivePull(device, coupler)
    )


def within_limit(device: Device, coupler: str, volts: FloatArray) -> FloatArray:
    """Volts for the coupler to feel, drawn in to what its line can give with a little to spare."""
    line = device.graph.line_index[coupler]
    from_others = device.model.mix(device.parking)[line] - device.parking[line]
    return np.asarray(
        from_others + (volts - from_others).clip(*0.98 * device.limits[line] * np.array([-1, 1]))
    )


def drive_offsets(device: Device, span: float) -> FloatArray:
    steps = max(4, round(span * device.column("pi_duration").max() / DRIVE_STEP))
    return span * np.linspace(-0.5, 0.5, steps + 1)


def scan_points(
    setup: Setup,
    parked: Device,
    scans: Mapping[str, FloatArray],
    centres: FloatArray,
    span: float,
    ends: Sequence[int],
    shots: int,
    labels: Rows,
) -> Iterator[Point]:
    """Each coupler feels its `scans` while the qubit at one of its `ends` is driven.

    `parked` gives the other biases, and the crosstalk to undo. Rows count as `setup` does.
    """
    device, rate = setup.device, setup.sample_rate
    lines = [device.graph.line_index[name] for name in scans]
    unmixed = parked.model.unmix(np.eye(len(device.lines))[:, lines])
    rests = [parked.bias(_lowered(parked, scans, end)) for end in (0, 1)]
    volts, offsets = np.array(list(scans.values())).T, drive_offsets(device, span)
    turns = {name: pull_of(device, name).turn for name in scans}
    for (wanted, end), offset in product(zip(volts, ends, strict=True), offsets):
        idle = rests[end] + unmixed @ (wanted - device.model.mix(rests[end])[lines])
        felt, drive, rows = device.model.mix(idle), {}, {}
        for name, line in zip(scans, lines, strict=True):
            qubit = qubits_of(name)[end]
            frequency, part = centres[qubit] + offset, device.qubits[qubit_name(qubit)]
            drive[qubit] = [drive_pulse(part, rate, frequency, turn=turns[name])]
            rows[name] = {
                **labels,
                "end": end,
                "frequency": frequency,
                "volts": felt[line],
                "played": idle[line],
                "qubit_volts": felt[qubit],
            }
        stop = max(tone.stop for (tone,) in drive.values()) + guard_samples(rate)
        playback = assemble_shot(setup, drive, stop, idle=idle)
        yield Point(playback, shots, partial(_with_signals, end, rows))


def _lowered(device: Device, couplers: Iterable[str], end: int) -> dict[int, float]:
    held: dict[int, float] = {}
    for name in couplers:
        if away := pull_of(device, name).away:
            watched = qubits_of(name)[end]
            below = float(device.resting_hertz[watched]) - away
            held |= dict.fromkeys(device.graph.neighbours[watched], below)
    return held


def _with_signals(end: int, rows: Mapping[str, Rows], iq: ComplexArray) -> dict[str, Rows]:
    """Not bits, since a qubit that is pulled far takes its resonator along."""
    return {name: {**own, **mean_iq(iq[:, qubits_of(name)[end]])} for name, own in rows.items()}
