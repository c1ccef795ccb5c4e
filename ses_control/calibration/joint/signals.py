"""Compiled loops from volts to hertz and back, for LANES probes side by side.

jumps    (lines, samples, LANES)    the change of the volts at each sample
steps    (lines, lags)              the step response, with lag 0 `lead` cells before the step
felt     (lines, cells, LANES)      volts at the parts, in nodes of their tables
curves   (channels, nodes)          channel c adds its table at line `lines[c]` to `outputs[c]`
"""

import numpy as np

from ses_control.calibration.joint.lanes import LANES, load, same, store
from ses_control.dynamics.kernels import Array, compiled

SCALE_UNIT = 1e8  # Hz; it makes a table of U comparable to those of the elements


@compiled
def arrive(jumps: Array, steps: Array, lead: int, per_sample: int, arrived: Array) -> None:
    """arrived[t] = Σ jumps[s]·steps[t + lead − s·per_sample]"""
    samples = jumps.shape[1]
    for line in range(len(jumps)):
        step = steps[line]
        for cell in range(arrived.shape[1]):
            total, lag = same(0), cell + lead
            for sample in range(min(samples, lag // per_sample + 1)):
                weight = step[np.uintp(lag - sample * per_sample)]
                total += load(jumps, (line, sample)) * same(weight)
            store(arrived, (line, cell), total)


@compiled
def by_steps(jumps: Array, by_arrived: Array, lead: int, per_sample: int, out: Array) -> None:
    """The derivative by `steps` in `arrive`, as (lines, lags, LANES)."""
    samples, cells = jumps.shape[1], by_arrived.shape[1]
    for line in range(len(jumps)):
        for lag in range(min(out.shape[1], cells + lead)):
            total, offset = same(0), lag - lead
            first = max(0, -(offset // per_sample))
            for sample in range(first, min(samples, (cells - 1 - offset) // per_sample + 1)):
                cell = offset + sample * per_sample
                total += load(jumps, (line, sample)) * load(by_arrived, (line, cell))
            store(out, (line, lag), total)


@compiled
def look_up(felt: Array, curves: Array, lines: Array, outputs: Array, out: Array) -> None:
    """Straight between the nodes, and on beyond the ends."""
    last = np.float32(curves.shape[1] - 2)
    for channel in range(len(curves)):
        curve, positions = curves[channel], felt[lines[channel]].reshape(-1)
        total = out[outputs[channel]].reshape(-1)
        for index in range(len(positions)):
            floor = min(max(np.floor(positions[index]), np.float32(0)), last)
            node = np.uintp(np.int32(floor))
            low, high = curve[node], curve[node + np.uintp(1)]
            total[index] += low + (positions[index] - floor) * (high - low)


@compiled
def by_curves(
    felt: Array, curves: Array, lines: Array, outputs: Array,
    by_outputs: Array, by_felt: Array, out: Array,
) -> None:  # fmt: skip
    """Add the derivatives in `look_up` to `by_felt`, and to `out` (channels, nodes, LANES)."""
    last = np.float32(curves.shape[1] - 2)
    for channel in range(len(curves)):
        curve, positions = curves[channel], felt[lines[channel]].reshape(-1)
        weights = by_outputs[outputs[channel]].reshape(-1)
        slopes, shares = by_felt[lines[channel]].reshape(-1), out[channel].reshape(-1)
        for index in range(len(positions)):
            floor = min(max(np.floor(positions[index]), np.float32(0)), last)
            node, weight = np.uintp(np.int32(floor)), weights[index]
            upper = weight * (positions[index] - floor)
            slopes[index] += weight * (curve[node + np.uintp(1)] - curve[node])
            place = node * np.uintp(LANES) + np.uintp(index) % np.uintp(LANES)
            shares[place] += weight - upper
            shares[place + np.uintp(LANES)] += upper


@compiled
def assemble(rows: Array, columns: Array, qubits: int, outputs: Array, hertz: Array) -> None:
    """H = diag(f) + U·R·U, from `outputs` that hold f, then R, then (U − 1)·SCALE_UNIT."""
    scales, one, unit = outputs[qubits + len(rows) :], same(1), same(1 / SCALE_UNIT)
    for element in range(len(rows)):
        for cell in range(hertz.shape[1]):
            left = one + unit * load(scales, (rows[element], cell))
            right = one + unit * load(scales, (columns[element], cell))
            value = left * right * load(outputs, (qubits + element, cell))
            if element < qubits:
                value += load(outputs, (element, cell))
            store(hertz, (element, cell), value)


@compiled
def by_outputs(
    rows: Array, columns: Array, qubits: int, outputs: Array, by_hertz: Array, out: Array
) -> None:
    """The derivative by `outputs` in `assemble`."""
    scales, one, unit = outputs[qubits + len(rows) :], same(1), same(1 / SCALE_UNIT)
    by_scales = out[qubits + len(rows) :]
    by_scales[:] = 0
    for element in range(len(rows)):
        i, j = rows[element], columns[element]
        for cell in range(by_hertz.shape[1]):
            left, right = one + unit * load(scales, (i, cell)), one + unit * load(scales, (j, cell))
            weight = load(by_hertz, (element, cell))
            store(out, (qubits + element, cell), weight * left * right)
            if element < qubits:
                store(out, (element, cell), weight)
            weight = weight * unit * load(outputs, (qubits + element, cell))
            store(by_scales, (i, cell), load(by_scales, (i, cell)) + weight * right)
            store(by_scales, (j, cell), load(by_scales, (j, cell)) + weight * left)
