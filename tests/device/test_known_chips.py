"""The model that `--calibrated` fits, and its twin, beside the chips built from their circuits."""

import numpy as np
import pytest

from chips import outputs_of, pulse
from devices import modes_device, pairs_device
from labs import make_lab, true_chip
from ses_control.dynamics import unitary_path
from ses_control.readout import AssignmentErrors, classify
from ses_instruments.offline.twin import twin_chip

CHIPS = {
    "gmon": {"chip": "gmon", "qubits": 4},
    "transmon": {"chip": "transmon", "qubits": 4, "graph": "grid:2x2"},
    "fixed": {"chip": "transmon", "qubits": 3, "graph": "chain", "fixed": 8e6},
}


def random_step(device, seed=0):
    """Outputs that move every line for 50 ns between samples 20 and 100, and those swings."""
    lower, upper = (device.graph.to_lines(end) for end in (device.reach.lower, device.reach.upper))
    step = device.g_max * np.random.default_rng(seed).uniform(lower, upper) - device.resting_hertz
    hertz = device.resting_hertz[:, None] + np.outer(step, np.hanning(13).cumsum() / 6)
    hertz = np.c_[hertz, np.repeat(hertz[:, -1:], 24, axis=1), hertz[:, ::-1]]
    swings = device.model.swing(device.parking, device.model.volts_for(hertz))
    lead, samples = device.model.lines.predistort(swings, 1e9, 40)
    tones = {0: [pulse(0, device.idle_frequencies[0], 1)]}
    outputs = outputs_of(device.graph, device.parking, tones, 100, (30 - lead, samples))
    return outputs, np.pad(samples, ((0, 0), (10 - lead, 20)))


def predicted(device, swings):
    model = device.model
    elements = model.played(device.parking, device.parking[:, None] + swings, 1e9)[:, : 4 * 80]
    basis = model.dressed(model.mix(device.parking))[1][:, : device.size]
    path = unitary_path(2 * np.pi * model.hamiltonian.matrices(elements), 0.25e-9)
    return basis.T @ path[-1] @ basis


def distance(first, second):
    """Like an infidelity, but blind to what both leave in the couplers."""
    return (
        1
        - abs(np.vdot(first, second)) ** 2 / (np.vdot(first, first) * np.vdot(second, second)).real
    )


@pytest.mark.parametrize("name", CHIPS)
def test_a_calibrated_model_predicts_its_chip(tmp_path, name):
    setup = make_lab(tmp_path, calibrated=True, seed=3, **CHIPS[name])
    device, chip = setup.device, true_chip(setup)
    np.testing.assert_allclose(chip.frequencies(device.parking), device.idle_frequencies, 0, 2e4)
    outputs, swings = random_step(device)
    assert distance(chip.unitary(outputs), predicted(device, swings)) < 2e-5
    sheet = make_lab(tmp_path / "sheet", seed=3, **CHIPS[name]).device
    assert distance(chip.unitary(outputs), predicted(sheet, swings)) > 0.1


@pytest.mark.parametrize("make", [pairs_device, modes_device])
def test_the_twin_plays_whatever_the_device_holds(make):
    device = make()
    outputs, swings = random_step(device)
    assert distance(twin_chip(device, 1e-6).unitary(outputs), predicted(device, swings)) < 1e-5


def test_the_twin_has_the_heat_and_the_readout_errors_of_the_device():
    changes = {f"q{q}.{key}": 0.02 for q in range(1, 5) for key in ("p1_given_0", "p0_given_1")}
    changes |= {"q3.thermal": 0.05, "readout_crosstalk.q2.q1": 0.04}
    changes |= {"readout_crosstalk.q4.q1": -0.01}
    device = modes_device().updated(changes)
    tones, probes = {0: [pulse(0, device.idle_frequencies[0], 1)]}, [7e9] * 4
    outputs = outputs_of(device.graph, device.parking, tones, 24, probes=probes)
    iq = twin_chip(device, 1e-6).measure(outputs, 100_000, np.random.default_rng(0))
    expected = AssignmentErrors.of(device).heated().chances_of_one()[1]
    assert expected == pytest.approx([0.98, 0.06, 0.068, 0.01])
    assert classify(iq, device).mean(axis=0) == pytest.approx(expected, abs=3e-3)
