import numpy as np
import pytest
import qutip
from scipy.stats import chisquare, unitary_group

from labs import make_lab, true_chip
from ses_control.compiler import compile_unitary
from ses_control.core.errors import RunError
from ses_control.readout import classify
from ses_control.sequencer import sequence
from ses_control.sequencer.shot import assemble_shot, drive_pulse
from ses_control.values.graph import Graph, qubit_name
from ses_control.values.program import Program, Step
from ses_instruments.chip import read_truth
from ses_instruments.chip.truth import Drift
from ses_instruments.offline.draw import draw_chip
from ses_instruments.offline.known import true_device
from ses_instruments.offline.twin import direct_outputs, twin_chip

PROGRAM = compile_unitary(unitary_group.rvs(3, random_state=0))


def with_qutip(device, playback, start):
    """Three whole qubits, from the volts by the textbook formulas, 50 points to a sample."""
    fine, samples = 50, playback.readout.start
    times = (np.arange(samples * fine) + 0.5) / fine * 1e-9
    arrived = []
    for line, volts in zip(device.lines.values(), playback.flux_volts(samples + 5), strict=True):
        since = (times[:, None] - line.delay - np.arange(1, len(volts)) * 1e-9).clip(0)
        rise = np.exp(-2 * np.pi * line.bandwidth * since) if line.bandwidth else since == 0
        arrived.append(
            volts[0]
            + (1 + line.tail * np.exp(-since / line.tail_time) - (1 + line.tail) * rise)
            @ np.diff(volts)
        )
    hertz = device.model.hertz_at(device.model.mix(np.array(arrived)))

    lower = [qutip.expand_operator(qutip.destroy(2), [2] * 3, qubit) for qubit in range(3)]
    operators = [a.dag() * a for a in lower]
    operators += [
        lower[i].dag() * lower[j] + lower[j].dag() * lower[i] for i, j in Graph.complete(3).pairs
    ]
    qubit = device.qubits[qubit_name(start)]
    drive = np.repeat(playback.drive_volts(start).real[:samples], fine) / (
        qubit.pi_amplitude * qubit.pi_duration
    )
    # The drive is kept from making a second excitation, which the chip's model leaves out.
    ground = qutip.basis([2] * 3, [0] * 3).proj()
    raising = lower[start].dag() * ground
    terms = [
        *zip(operators, 2 * np.pi * hertz, strict=True),
        (raising + raising.dag(), np.pi * drive),
    ]
    edges = np.arange(samples * fine + 1) / fine
    hamiltonian = qutip.QobjEvo(
        [[op, np.r_[rate, 0] * 1e-9] for op, rate in terms], tlist=edges, order=0
    )
    t1, t2 = device.column("t1") * 1e9, device.column("t2") * 1e9
    jumps = [a / np.sqrt(t) for a, t in zip(lower, t1, strict=True)]
    jumps += [a.dag() * a * np.sqrt(rate) for a, rate in zip(lower, 2 / t2 - 1 / t1, strict=True)]
    options = {"max_step": 1 / fine, "nsteps": 10**6, "atol": 1e-9, "rtol": 1e-8}
    final = qutip.mesolve(hamiltonian, ground, [0, samples], jumps, options=options).final_state
    return [qutip.expect(op, final) for op in (ground, *operators[:3])]


@pytest.mark.parametrize("chip", ["ideal", "realistic"])
def test_the_chip_agrees_with_qutip(tmp_path, chip):
    setup = make_lab(tmp_path, 3, chip=chip, calibrated=True, seed=2)
    playback = sequence(PROGRAM, setup, start=1).playback
    (found,) = true_chip(setup).populations(direct_outputs(playback))
    np.testing.assert_allclose(found, with_qutip(setup.device, playback, 1), atol=5e-5)
    assert (found[0] > 2e-4) == (chip == "realistic")


def test_counts_agree_with_the_exact_probabilities(tmp_path):
    setup = make_lab(tmp_path, 3)
    outputs = direct_outputs(sequence(PROGRAM, setup).playback)
    bits = classify(
        true_chip(setup).measure(outputs, 100_000, np.random.default_rng(0)), setup.device
    )
    assert (bits.sum(axis=1) == 1).all()
    assert chisquare(bits.sum(axis=0), 100_000 * np.abs(PROGRAM.unitary()[:, 0]) ** 2).pvalue > 0.01


def test_a_long_wait_decays_with_t1(tmp_path):
    setup = make_lab(tmp_path, 3, chip="realistic", calibrated=True)
    pulse = drive_pulse(setup.device.qubits["q2"], 1e9, 5.5e9)
    outputs = direct_outputs(assemble_shot(setup, {1: [pulse]}, 900_010))
    wanted = np.exp(-900e-6 / setup.device.qubits["q2"].t1)
    assert true_chip(setup).populations(outputs)[0, 2] == pytest.approx(wanted, rel=0.01)


def test_a_tone_off_its_carrier_drives_at_the_sum_of_the_two_frequencies(tmp_path):
    setup = make_lab(tmp_path, 2)
    pulse = drive_pulse(setup.device.qubits["q1"], 1e9, 5.4e9)

    def excited(sign):
        modulated = pulse.envelope * np.exp(sign * 2j * np.pi * 0.1 * np.arange(20))
        playback = assemble_shot(setup, {0: [type(pulse)(0, 5.4e9, modulated)]}, 24)
        return true_chip(setup).populations(direct_outputs(playback))[0, 1]

    assert excited(+1) > 0.99
    assert excited(-1) < 0.01


@pytest.mark.parametrize("twin", [False, True])
def test_the_assignment_errors_are_those_of_the_known_device(tmp_path, twin):
    setup = make_lab(tmp_path, 3, chip="realistic", calibrated=True)
    device, shots = setup.device, 200_000
    chip = twin_chip(device, 1e-6) if twin else true_chip(setup)
    bits = classify(
        chip.measure(
            direct_outputs(sequence(Program(3), setup).playback), shots, np.random.default_rng(0)
        ),
        device,
    )
    wanted = np.r_[1 - device.qubits["q1"].p0_given_1, device.column("p1_given_0")[1:]]
    np.testing.assert_allclose(bits.mean(axis=0), wanted, atol=1.5e-3)


def test_two_excitations_that_meet_are_refused(tmp_path):
    setup = make_lab(tmp_path, 2)
    playback = sequence(Program(2, (Step(1 - np.eye(2), np.pi / 4),)), setup).playback
    both = assemble_shot(setup, dict.fromkeys((0, 1), playback.drive[0]), 40, playback.flux[0])
    with pytest.raises(RunError, match="Two excitations meet on q"):
        true_chip(setup).populations(direct_outputs(both))


def test_drift_starts_from_nothing_and_grows_with_age(tmp_path):
    setup = make_lab(tmp_path, 3)
    outputs = direct_outputs(sequence(Program(3), setup).playback)

    def spread(age):
        unitary = true_chip(setup, drift=Drift(rms=1e6, age=age)).unitary(outputs)
        return np.ptp(np.angle(np.diag(unitary) / unitary[0, 0])) / (2 * np.pi * 8e-9)

    assert spread(0) < 1
    assert 1 < spread(1) < 1e4 < spread(36_000) < 6e6


def test_the_realistic_chip_is_as_hard_as_documented(tmp_path):
    sheet = make_lab(tmp_path, 24, chip="realistic", seed=5).device
    truth = read_truth(tmp_path / "chip.yaml")
    true = type(sheet).model_validate(true_device(truth))
    model, at_sheet = true.model, true.model.hertz_at(true.model.mix(sheet.parking[:, None]))[:, 0]
    drawn = {name: parameter.values for name, parameter in model.parameters.items()}
    full = (50e6 / drawn["strength"]) ** 2

    def fills(values, low, high):
        margin = 0.3 * (high - low)
        return low * (1 - 1e-6 * np.sign(low)) <= min(
            values
        ) < low + margin and high - margin < max(values) <= high * (1 + 1e-6)

    assert fills(at_sheet[:24], -32e6, 32e6)
    assert fills(at_sheet[24:], -3e6, 3e6)
    assert fills(4 / drawn["flux_period"], 0.9, 1.1)
    assert fills(true.column("pi_amplitude"), 0.09, 0.11)
    assert fills(np.abs(drawn["strength"]) / drawn["period"] / 1e8, 0.9, 1.1)
    assert fills(drawn["pull_first"] * full, -3e6, 3e6)
    assert fills(drawn["bandwidth"], 270e6, 330e6)
    assert fills(np.abs(drawn["tail"]), 0.02, 0.08)
    assert fills(drawn["tail_time"], 8e-9, 100e-9)
    assert fills(drawn["delay"], -1e-9, 1e-9)
    assert fills(true.column("t1"), 20e-6, 50e-6)
    assert fills(true.column("t2"), 10e-6, 30e-6)
    assert fills(true.column("p1_given_0"), 0.005, 0.02)
    assert fills(true.column("p0_given_1"), 0.02, 0.08)
    assert np.mean(drawn["strength"] < 0) == pytest.approx(0.2, abs=0.06)
    assert np.std(true.crosstalk - np.eye(300)) == pytest.approx(0.01, rel=0.02)
    assert sheet.crosstalk is None
    assert not sheet.calibrated


def test_a_seed_names_one_chip():
    first, again, other = (
        draw_chip(Graph.complete(2), seed, {}).model_dump() for seed in (1, 1, 2)
    )
    assert first == again != other
