"""Shots to try a backend with, and checks on what it put out."""

import gc
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

import labs
from ses_control.backend import plan_batches
from ses_control.readout import classify
from ses_control.sequencer.shot import assemble_shot, drive_pulse
from ses_control.setup import load_setup
from ses_control.values.graph import Graph, qubit_name
from ses_control.values.playback import Burst

IMPATIENT = ("timing:", "safety: {timeout: 0.5 s}\ntiming:")  # an edit of a setup
TONE_TOLERANCE = 2e-4  # volts: two steps of the coarsest microwave DAC


def make_lab(folder, backend, qubits, *edits):
    """An ideal lab. `edits` are old and new text of its setup, in turn."""
    path = labs.write_lab(folder, qubits, backend=backend)
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        labs.edit(path, old, new)
    return load_setup(path)


@contextmanager
def no_collections():
    """A garbage collection in an emulator's thread can outlast an impatient time-out."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def pulse(setup, qubit, start=0, turn=1, detuning=0.0):
    parameters = setup.device.qubits[qubit_name(qubit)]
    frequency = setup.device.parking_frequency + detuning
    return drive_pulse(parameters, setup.sample_rate, frequency, start, turn)


def shot(setup, bursts=(), drive=None, readout=None, idle=None):
    """`bursts` are pairs of a first sample and volts above idle, for all lines or for each."""
    idle = setup.device.parking if idle is None else idle
    flux = tuple(Burst(start, idle[:, None] + swing) for start, swing in bursts)
    if readout is None:
        readout = max([24, *(burst.stop + 4 for burst in flux)])
    return replace(assemble_shot(setup, drive or {}, readout, idle=idle), flux=flux)


def excite(setup, qubit, idle=None):
    """A π pulse, and then a detuning that changes no occupation."""
    swing = np.zeros((len(setup.device.lines), 8))
    swing[: setup.device.size] = np.linspace(0.01, 0.02, 8)
    return shot(setup, [(24, swing)], {qubit: [pulse(setup, qubit)]}, idle=idle)


def play(connection, playbacks, shots=4):
    """The IQ points of each playback. `shots` is one number, or one for each."""
    points = zip(playbacks, np.broadcast_to(shots, len(playbacks)).tolist(), strict=True)
    results, rng = [[] for _ in playbacks], np.random.default_rng(0)
    for batch in plan_batches(connection.backend, points):
        for part, iq in zip(batch.parts, connection.play(batch, rng), strict=True):
            results[part.point].append(iq)
    return [np.concatenate(pieces) for pieces in results]


def excited(iq, setup):
    """The qubits that read 1, which must be the same in every shot."""
    bits = classify(iq, setup.device)
    assert (bits == bits[0]).all()
    return np.flatnonzero(bits[0]).tolist()


def watch(backend, monkeypatch):
    """A list that fills with the `Outputs` that reach the chip."""
    seen, measure = [], backend.chip.measure

    def spy(outputs, shots, rng):
        seen.append(outputs)
        return measure(outputs, shots, rng)

    monkeypatch.setattr(backend.chip, "measure", spy)
    return seen


def first_light(outputs, setup):
    tones = outputs.tones[setup.wiring["r1"]]
    return min(tone.start + np.flatnonzero(tone.envelope)[0] for tone in tones)


def flux_volts(outputs, setup, length):
    return np.array([outputs.traces[setup.wiring[n]].volts(length) for n in setup.device.lines])


def heard(outputs, port, frequency, length):
    """Sample by sample, the part of a port's held samples that lies at `frequency`."""
    total = np.zeros(length, complex)
    for tone in outputs.tones.get(port, ()):
        turns = (tone.frequency - frequency) / outputs.sample_rate
        beat = np.exp(2j * np.pi * turns * (np.arange(tone.start, tone.stop) + 0.5))
        total[tone.start : tone.stop] += tone.envelope * beat * np.sinc(turns)
    return total


def assert_as_asked(outputs, playback, backend):
    """Every line at every sample, on one clock. Only the start of that clock is free."""
    setup, readout = backend.setup, playback.readout
    lead = first_light(outputs, setup) - readout.start
    length, steps = lead + playback.length + 300, backend.dac_steps()
    wanted = np.c_[np.tile(playback.idle[:, None], lead), playback.flux_volts(length - lead)]
    assert (np.abs(flux_volts(outputs, setup, length) - wanted).max(axis=1) <= 2 * steps).all()
    rests = [outputs.traces[setup.wiring[line]].rest for line in setup.device.lines]
    assert (np.abs(rests - playback.idle) <= 2 * steps).all()

    for qubit, line in enumerate(Graph.complete(playback.qubits).drive_lines):
        tones = playback.drive.get(qubit, ())
        got = heard(outputs, setup.wiring[line], tones[0].frequency if tones else 5.5e9, length)
        envelope = np.pad(playback.drive_volts(qubit), (lead, 300))
        carrier_phase = np.exp(1j * np.angle(np.vdot(envelope, got)))
        assert np.abs(got - carrier_phase * envelope).max() <= TONE_TOLERANCE, line

    window = slice(lead + readout.start, lead + readout.stop)
    for frequency, volts in zip(readout.frequencies, readout.amplitudes, strict=True):
        got = heard(outputs, setup.wiring["r1"], frequency, length)
        assert abs(abs(got[window].mean()) - volts) <= TONE_TOLERANCE
        assert not got[window.stop :].any()
    listening = outputs.acquisition.start - readout.delay, outputs.acquisition.length
    assert listening == (window.start, readout.length)
    assert 0 <= outputs.period - playback.period / playback.sample_rate + 1e-12 < 1e-6


def assert_safe(state, backend):
    playing, rf_on, biases = state
    assert not playing
    assert not rf_on
    assert (np.abs(biases - backend.setup.device.parking) <= backend.dac_steps()).all()
