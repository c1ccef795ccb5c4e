"""From patterns in hertz to the shots that play them, and the rows that they leave."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ses_control.backend import create_backend
from ses_control.calibration.joint.design import Pattern
from ses_control.calibration.joint.outcomes import count_outcomes
from ses_control.calibration.joint.probes import EMPHASIS_TIMES, Steps, whole_sample_delays
from ses_control.calibration.routine import CHIP, Point, Rows
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError
from ses_control.device import Device
from ses_control.readout import classify
from ses_control.sequencer.shot import assemble_shot, drive_pulse, guard_samples
from ses_control.setup import Setup
from ses_control.values.graph import qubit_name
from ses_control.values.playback import Burst

SMOOTH_EDGES = (2e-9, 6e-9)  # square ones would leave part of the excitation in a coupler's mode
SHARES_OF_RANGE = (1.0, 0.95, 0.9, 0.8, 0.7, 0.5)
AT_ONCE = 256


def probe_points(
    setup: Setup, patterns: Sequence[Pattern], shots: int, rng: np.random.Generator
) -> Iterator[Point]:
    device, rate = setup.device, setup.sample_rate
    alive = np.flatnonzero(device.usable[: device.size])
    gain, emphasis = _emphasis(device, rate)
    dac_steps = create_backend(setup).dac_steps()
    sharpest, smoothest = np.ceil(np.multiply(SMOOTH_EDGES, rate)) if device.has_modes else (1, 1)
    for first in range(0, len(patterns), AT_ONCE):
        hertz, picks, lengths = map(np.array, zip(*patterns[first : first + AT_ONCE], strict=True))
        steps = Steps(
            _swings(hertz, device) * gain[:, None],
            picks,
            lengths,
            rng.integers(int(sharpest), int(smoothest) + 1, len(picks)),
            np.broadcast_to(emphasis, (len(picks), *emphasis.shape)),
            np.broadcast_to(dac_steps, (len(picks), len(dac_steps))),
        )
        for probe, start in enumerate(rng.choice(alive, len(picks))):
            yield _point(setup, steps[[probe]], int(start), shots)


def _point(setup: Setup, steps: Steps, start: int, shots: int) -> Point:
    device, rate, idle = setup.device, setup.sample_rate, setup.device.parking
    volts = steps.waveforms(rate)[0]
    room = device.limits[:, None] - np.sign(volts) * idle[:, None] - 2 * steps.dac_steps.T
    if (excess := (np.abs(volts) / room).max(axis=1)).max() > 1:
        steps = replace(steps, swings=steps.swings / np.maximum(excess, 1)[:, None])
        volts = steps.waveforms(rate)[0]
    advance, guard = whole_sample_delays(device, rate), guard_samples(rate)
    pulse = drive_pulse(device.qubits[qubit_name(start)], rate, device.idle_frequencies[start])
    begin = max(pulse.stop, int(advance.max()) - guard)
    lag, played = advance.max() - advance, volts[:, guard:]
    flux = np.repeat(idle[:, None], played.shape[1] + lag.max(), axis=1)
    flux[np.arange(len(lag))[:, None], lag[:, None] + np.arange(played.shape[1])] += played
    playback = assemble_shot(
        setup,
        {start: [replace(pulse, start=begin - pulse.stop)]},
        begin + volts.shape[1],
        Burst(begin + guard - int(advance.max()), flux),
    )
    row: Rows = {"start": start, "sample_rate": rate, "idle": [idle], **steps.columns()}
    return Point(playback, shots, partial(read_counts, device, row))


def read_counts(device: Device, row: Rows, iq: ComplexArray) -> dict[str, Rows]:
    bits = classify(iq, device) & device.usable[: device.size]
    return {CHIP: {**row, "counts": [count_outcomes(bits)]}}


def _swings(hertz: FloatArray, device: Device) -> FloatArray:
    """Volts from idle (probes, lines, levels), over less of the range if a curve ends early."""
    model, rest = device.model, device.resting_hertz[:, None]
    wanted = np.where(device.usable[:, None], np.hstack(list(hertz)), rest)
    off = np.where(np.arange(len(rest))[:, None] < device.size, wanted, rest)
    for share in SHARES_OF_RANGE:
        try:
            felt = model.volts_for(off + share * (wanted - off), free_shift=True)
            break
        except InputError:
            if share == SHARES_OF_RANGE[-1]:
                raise
    swings = model.swing(device.parking, felt) * device.usable[:, None]
    return np.asarray(swings.reshape(len(rest), len(hertz), -1).swapaxes(0, 1))


def _emphasis(device: Device, sample_rate: float) -> tuple[FloatArray, FloatArray]:
    """Each line's predistorted step after its edge, as gain·(1 + Σ emphasis·exp(−t/time))."""
    times = np.arange(round(EMPHASIS_TIMES[-1] * sample_rate)) / sample_rate
    lead, samples = device.model.lines.predistort(
        np.ones((len(device.lines), 2 * len(times))), sample_rate, 0
    )
    starts = (lead - whole_sample_delays(device, sample_rate)).clip(0, len(times))
    steps = np.take_along_axis(samples, starts[:, None] + np.arange(len(times)), axis=1)
    late = times >= EMPHASIS_TIMES[0]
    terms = np.exp(-times[late, None] / np.r_[np.inf, EMPHASIS_TIMES])
    # The ridge keeps ringing from being followed by large terms of opposite sign.
    ridge = np.diag(np.r_[0, np.full(len(EMPHASIS_TIMES), 1e-4 * late.sum())])
    fitted = np.linalg.solve(terms.T @ terms + ridge, terms.T @ steps[:, late].T)
    return fitted[0], np.round(fitted[1:] / fitted[0], 6).T
