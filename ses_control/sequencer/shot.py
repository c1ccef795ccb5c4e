"""The frame of every shot: drive, flux, readout, and the wait for reset."""

from collections.abc import Mapping, Sequence

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.device import Qubit
from ses_control.sequencer.schedule import whole_samples
from ses_control.setup import Setup
from ses_control.values.playback import Burst, Playback, Readout, Tone

GUARD = 4e-9  # on each side of the flux pulses, for their edges and for delays not yet known
QUIET_VOLTS = 1e-5  # under half a step of a 16-bit DAC at ±1 V
SHORTEST_PAUSE = 256  # samples; a longer quiet stretch is a wait and takes no waveform memory


def guard_samples(sample_rate: float) -> int:
    return max(3, whole_samples(GUARD * sample_rate))


def pulse_samples(qubit: Qubit, sample_rate: float) -> int:
    return max(2, whole_samples(qubit.pi_duration * sample_rate))


def drive_pulse(
    qubit: Qubit, sample_rate: float, frequency: float, start: int = 0, turn: complex = 1
) -> Tone:
    """A sin² pulse of `turn` times π; the phase of `turn` is that of the pulse."""
    exact, length = qubit.pi_duration * sample_rate, pulse_samples(qubit, sample_rate)
    shape = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    return Tone(start, frequency, shape * complex(turn * qubit.pi_amplitude * exact / length))


def assemble_shot(
    setup: Setup,
    drive: Mapping[int, Sequence[Tone]],
    readout_start: int,
    flux: Burst | tuple[Burst, ...] | None = None,
    idle: FloatArray | None = None,
) -> Playback:
    """Add the readout and the reset. The flux lines idle at their parking values by default."""
    device, rate = setup.device, setup.sample_rate
    idle = device.parking if idle is None else idle
    readout = Readout(
        readout_start,
        whole_samples(setup.timing.readout * rate),
        tuple(qubit.readout_frequency for qubit in device.qubits.values()),
        tuple(qubit.readout_amplitude for qubit in device.qubits.values()),
        round(device.time_of_flight * rate),
    )
    bursts = without_pauses(flux, idle) if isinstance(flux, Burst) else flux or ()
    length = max([readout.stop, *(burst.stop for burst in bursts)])
    period = length + whole_samples(setup.timing.reset * rate)
    tones = {qubit: tuple(pulses) for qubit, pulses in drive.items() if pulses}
    return Playback(rate, idle, bursts, tones, readout, period)


def without_pauses(burst: Burst, idle: FloatArray) -> tuple[Burst, ...]:
    swing = np.abs(burst.volts - idle[:, None]).max(axis=0)
    busy = np.flatnonzero(~(swing < QUIET_VOLTS))  # NaN stays in, to be refused
    runs = np.split(busy, np.flatnonzero(np.diff(busy) > SHORTEST_PAUSE) + 1)
    return tuple(
        Burst(burst.start + int(run[0]), burst.volts[:, run[0] : run[-1] + 1].copy())
        for run in runs
        if len(run)
    )
