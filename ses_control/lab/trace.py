"""The raw readout trace: the first look at whether tones come back from the fridge."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ses_control.backend import ReadoutTrace, connect, create_backend, plan_batches
from ses_control.core.arrays import ComplexArray
from ses_control.core.errors import InputError
from ses_control.files.output import write_whole
from ses_control.sequencer.shot import assemble_shot, guard_samples
from ses_control.setup import Setup

LEAST_CONTRAST = 2.0  # of the power under the tones over that around them


def record_trace(setup: Setup, shots: int) -> tuple[ReadoutTrace, bool]:
    """Of the readout tones alone, at the parking biases; and whether the chip was simulated."""
    backend = create_backend(setup)
    playback = assemble_shot(setup, {}, guard_samples(setup.sample_rate))
    first, *others = plan_batches(backend, [(playback, shots)])
    if others or len(first.parts) > 1:
        raise InputError(f"A trace averages up to {first.parts[0].shots:,} shots. Give fewer.")
    with connect(backend) as connection:
        return connection.trace(first.parts[0], np.random.default_rng()), backend.offline


def arrival(volts: ComplexArray, sample_rate: float, duration: float) -> float | None:
    """When the stretch as long as the tones begins that holds the most power, if it stands out."""
    power, length = np.abs(volts - volts.mean()) ** 2, round(duration * sample_rate)
    if length >= len(power):
        return None
    within = np.convolve(power, np.ones(length), "valid")
    start = int(within.argmax())
    around = (power.sum() - within[start]) / (len(power) - length)
    return start / sample_rate if within[start] / length > LEAST_CONTRAST * around else None


def trace_figure(trace: ReadoutTrace) -> Figure:
    """For each input, I and Q in time, and the spectrum, where leakage and mirror tones show."""
    figure = Figure((10, 3.2 * len(trace.inputs)))
    samples = trace.volts.shape[1]
    times, taper = np.arange(samples) / trace.sample_rate, np.hanning(samples)
    offsets = np.fft.fftshift(np.fft.fftfreq(samples, 1 / trace.sample_rate))
    rows = figure.subplots(len(trace.inputs), 2, squeeze=False, width_ratios=(3, 2))
    for (left, right), name, volts in zip(rows, trace.inputs, trace.volts, strict=True):
        left.plot(1e9 * times, 1e3 * np.c_[volts.real, volts.imag], lw=0.6, label=["I", "Q"])
        left.set(xlabel="Time from the start of the tones (ns)", ylabel="Input (mV)")
        left.set_title(name, parse_math=False)
        left.legend(loc="upper right")
        spectrum = np.abs(np.fft.fftshift(np.fft.fft(volts * taper))) / taper.sum()
        right.semilogy(offsets / 1e6, 1e3 * spectrum, lw=0.8)
        right.set(xlabel="Frequency from the oscillator (MHz)", ylabel="Amplitude (mV)")
    return figure


def write_trace_csv(trace: ReadoutTrace, path: Path) -> None:
    names = [f"{part}_{name}_V" for name in trace.inputs for part in "iq"]
    times = np.arange(trace.volts.shape[1]) / trace.sample_rate
    rows = np.c_[times, np.ascontiguousarray(trace.volts.T, complex).view(float)]
    lines = [",".join(["time_s", *names]), *(",".join(f"{x:.7g}" for x in row) for row in rows)]
    write_whole(path, "\n".join(lines) + "\n")
