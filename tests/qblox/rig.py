"""Playbacks and setups for the two-qubit Qblox lab."""

from dataclasses import replace

import numpy as np

from labs import edit, write_lab
from ses_control.backend import plan_batches
from ses_control.sequencer.shot import assemble_shot, drive_pulse
from ses_control.setup import load_setup
from ses_control.values.playback import Burst, Tone

MODULES = {1: "QCM", 2: "QCM-RF", 3: "QRM-RF"}
OFFLINE = "  chip: chip.yaml "
NO_ADDRESS = "# init: {identifier: 192.168.0.2}"


def edited(folder, *edits, qubits=2):
    path = write_lab(folder, qubits, backend="qblox")
    for old, new in edits:
        edit(path, old, new)
    return load_setup(path)


def lab_setup(folder, *edits):
    """As for a real Cluster, at an address on this computer that no test connects to."""
    return edited(
        folder,
        (OFFLINE, "  # "),
        (NO_ADDRESS, "init: {identifier: 127.0.0.1}"),
        ("timing:", "safety: {ramp_dwell: 0 s, ramp_step: 50 mV, timeout: 50 ms}\ntiming:"),
        *edits,
    )


def excite(setup, qubit):
    pulse = drive_pulse(setup.device.qubits[f"q{qubit + 1}"], 1e9, setup.device.parking_frequency)
    return assemble_shot(setup, {qubit: [pulse]}, 30)


def with_swings(playback, *swings):
    """Each (start, volts) is added to the idle levels."""
    bursts = [Burst(start, playback.idle[:, None] + volts) for start, volts in swings]
    return replace(playback, flux=tuple(bursts))


def with_readout(playback, **changes):
    return replace(playback, readout=replace(playback.readout, **changes))


def noise(length, seed=0):
    return np.random.default_rng(seed).uniform(-0.3, 0.3, (3, length))


def awkward(setup, wait=3_000, detuning=-347.3e6):
    """Every kind of cue, at times that suit no grid."""
    levels = (1_024, 0.1), (1, 0.3), (2_043, -0.2), (2, 0.1), (70, 0), (3, -0.1), (1_030, 0.05)
    plateaus = np.concatenate([np.full(length, level) for length, level in levels]) * np.ones(
        (3, 1)
    )
    readout = 6_001 + wait
    shape = np.hanning(21)[1:-1] * 2e-3
    frequency = setup.device.parking_frequency + detuning
    drive = {
        0: (Tone(1, frequency, shape + 0j), Tone(readout - 150, frequency, shape * 1j)),
        1: (
            Tone(0, 5.84e9, np.full(2_500, 0.01 - 0.02j)),
            Tone(2_502, 5.84e9, shape * np.exp(2j)),
        ),
    }
    playback = assemble_shot(setup, drive, readout)
    swings = (1, noise(2, 1)), (5, noise(37, 2)), (303, plateaus), (readout - 9, noise(500, 3))
    return replace(with_swings(playback, *swings), period=readout + 2_001)


def play(connection, *points, seed=0):
    """The IQ points of each part, for points of (playback, shots)."""
    rng = np.random.default_rng(seed)
    batches = list(plan_batches(connection.backend, points))
    return [iq for batch in batches for iq in connection.play(batch, rng)]


def excited(iq):
    return (iq.real > 0).mean(axis=0).tolist()


def signal(tones, length, frame=0.0):
    """The sum of tones as complex samples, in a frame that turns at `frame` Hz."""
    total = np.zeros(length, complex)
    for tone in tones:
        times = np.arange(tone.start, tone.stop) * 1e-9
        total[tone.start : tone.stop] += tone.envelope * np.exp(
            2j * np.pi * (tone.frequency - frame) * times
        )
    return total
