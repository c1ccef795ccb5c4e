"""The simulated chips' raw readout trace."""

from dataclasses import replace

import numpy as np
import pytest

from labs import make_lab, true_chip
from ses_control.sequencer.shot import assemble_shot, drive_pulse
from ses_instruments.offline.twin import direct_outputs


@pytest.mark.parametrize("kind", ["ideal", "transmon"])
def test_a_trace_integrates_to_the_mean_of_the_iq_points(tmp_path, kind):
    setup = make_lab(tmp_path, 2, chip=kind, calibrated=True)
    pulse = drive_pulse(setup.device.qubits["q1"], 1e9, setup.device.idle_frequencies[0])
    playback = assemble_shot(setup, {0: [pulse]}, 100)
    outputs, chip, rng = direct_outputs(playback), true_chip(setup), np.random.default_rng(0)
    outputs = replace(outputs, acquisition=replace(outputs.acquisition, length=1_500))
    frequencies = np.array(playback.readout.frequencies)
    volts = chip.trace(outputs, {"r1": 6.7e9, "r2": 6.7e9}, 20_000, rng)
    beats = np.exp(-2j * np.pi * np.outer(frequencies - 6.7e9, np.arange(1_500) * 1e-9))
    points = chip.measure(outputs, 20_000, rng).mean(axis=0)
    assert (volts * beats).mean(axis=1) == pytest.approx(points, abs=1e-4)
    flight = round(1e9 * getattr(chip.truth, "time_of_flight", 0))
    assert (np.abs(volts[0]) > np.abs(volts[0]).max() / 2).argmax() == flight
