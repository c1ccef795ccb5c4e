from importlib import import_module

import numpy as np
import pytest
import qutip
from scipy.stats import unitary_group

import paper
from labs import edit, make_lab, true_chip, write_lab
from runs import PAPER, swap
from ses_control import Experiment, InputError, SesWarning, run, waveforms
from ses_control.backend import backend_class
from ses_control.backend.connection import lock_setup
from ses_control.core.fidelity import classical_infidelity
from ses_control.readout import AssignmentErrors, Histogram, estimate
from ses_control.running.budget import counting_errors
from ses_control.running.three_level import three_level_error
from ses_control.sequencer import refinement
from ses_control.values.graph import Graph
from ses_instruments.offline.twin import direct_outputs

pytestmark = pytest.mark.usefixtures("ses")


@pytest.mark.parametrize("backend", ["mock", "qblox", "tektronix"])
def test_it_opens_nothing_and_applies_the_hardwares_limits(ses, tmp_path, monkeypatch, backend):
    setup = make_lab(tmp_path, 2, chip="realistic", calibrated=True, backend=backend)
    monkeypatch.setattr(backend_class(backend), "open", lambda _: pytest.fail("It connected."))
    (tmp_path / "chip.yaml").unlink()  # a real lab has no such file
    with lock_setup(setup):  # and may be busy
        result = run(swap(), setup, seed=0, dry_run=True)
    assert result.occupations == pytest.approx(result.ideal, abs=0.02)
    assert result.forecast["lab_time_s"] == pytest.approx(2, rel=0.01)
    assert result.forecast["memory"]
    assert all(0 < each["used"] <= each["capacity"] for each in result.forecast["memory"])
    assert "dry run" in ses("runs", "--setup", setup.path).stdout


def test_what_the_hardware_cannot_hold_is_refused(tmp_path):
    setup = write_lab(tmp_path, 2)
    edit(setup, "init: {", "init: {memory: 512, ")
    with pytest.raises(InputError, match=r"At t_qc = 1 µs: One shot needs .* which holds 512"):
        run(swap([5, 1000]), setup, dry_run=True)


def test_an_uncalibrated_twin_says_that_it_cannot_know(tmp_path):
    with pytest.warns(SesWarning, match="uncalibrated.*A dry run cannot show this"):
        run(swap(), write_lab(tmp_path, 2, chip="realistic"), seed=0, dry_run=True)


def test_the_papers_example_has_the_known_three_level_error(ses):
    arguments = ("run", PAPER, "--dry-run", "--three-level")
    found = ses(*arguments, "--json").json
    exact = found["three_level"]["exact_steps"]
    assert exact["leakage"] == pytest.approx(1.6e-4, abs=0.05e-4)
    assert exact["infidelity"] == pytest.approx(2.0e-4, abs=0.05e-4)
    assert found["budget"]["three_level"] == found["three_level"]["played"]["infidelity"] > 1e-5
    assert found["budget"]["lines"] == found["budget"]["decoherence"] == 0
    assert found["ideal"] == pytest.approx(abs(paper.TARGET) ** 2, abs=3e-4)
    text = ses("show").stdout
    for word in ("sampling", "lines", "decoherence", "readout", "shot noise", "mock_awg1"):
        assert word in text
    assert "Lab time: 2 s" in text
    with pytest.raises(InputError, match="6 qubits at most, and the setup has 7"):
        run(Experiment(qubits=7), dry_run=True, three_level=True)


def test_three_levels_agree_with_qutip():
    rng, graph = np.random.default_rng(0), Graph.complete(3)
    hertz, durations = rng.uniform(-80e6, 80e6, (6, 2)), np.array([1.3e-9, 2.1e-9])
    alphas, wanted = np.array([-250e6, -200e6, -300e6]), unitary_group.rvs(3, random_state=0)[0]
    a = [qutip.expand_operator(qutip.destroy(3), [3] * 3, qubit) for qubit in range(3)]
    ground = qutip.basis([3] * 3, [0] * 3)
    state = a[1].dag() * ground
    for matrix, duration in zip(graph.to_matrices(hertz.T), durations, strict=True):
        H = 0
        for i, b in enumerate(a):
            H += (5.5e9 + matrix[i, i]) * b.dag() * b + alphas[i] / 2 * b.dag() ** 2 * b**2
            H += sum(matrix[i, j] * (b + b.dag()) * (a[j] + a[j].dag()) for j in range(i))
        state = (-2j * np.pi * duration * H).expm() * state
    inside = np.array([(b.dag() * ground).overlap(state) for b in a])
    expected = 1 - np.sum(abs(inside) ** 2), 1 - abs(np.vdot(wanted, inside)) ** 2
    found = three_level_error(graph.to_matrices(hertz.T), durations, 1, wanted, 5.5e9, alphas)
    assert found == pytest.approx(expected, rel=1e-6)


def test_the_cost_of_decoherence_agrees_with_qutip(tmp_path):
    setup = make_lab(tmp_path, 2)
    times = {"q1.t1": 2e-6, "q1.t2": 1e-6, "q2.t1": 3e-6, "q2.t2": 4e-6}
    setup = setup.with_device(setup.device.updated(times))
    found = run(swap([3, 8, 1]), setup, seed=0, dry_run=True)
    H = qutip.Qobj(2 * np.pi * 0.05 * np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0]]))
    noise = []
    for level, t1, t2 in [(1, 2000, 1000), (2, 3000, 4000)]:
        noise.append(qutip.projection(3, 0, level) / np.sqrt(t1))
        noise.append(qutip.projection(3, level, level) * np.sqrt(2 / t2 - 1 / t1))
    start = qutip.basis(3, 1)
    density = qutip.mesolve(H, start, [0, 8], noise, options={"atol": 1e-12}).final_state
    expected = 1 - qutip.expect(density, (-8j * H).expm() * start)
    assert found.forecast["budget"]["decoherence"] == pytest.approx(expected, rel=1e-3)
    assert "Error budget at t_qc = 8 ns" in repr(found)


def test_the_cost_of_the_lines_is_what_the_true_chip_suffers(tmp_path, monkeypatch):
    monkeypatch.setattr(refinement, "GOOD_ENOUGH", 1.0)  # leaves an error that is easy to see
    monkeypatch.setattr(import_module("ses_control.sequencer.playing"), "ACCEPTABLE_INFIDELITY", 1)
    setup = make_lab(tmp_path, 3, chip="realistic", calibrated=True)
    U = unitary_group.rvs(3, random_state=1)
    experiment = Experiment(program=[{"unitary": U}])
    played = true_chip(setup).unitary(direct_outputs(waveforms(experiment, setup).playback))
    suffered = 1 - abs(np.vdot(U[:, 0], played[:, 0])) ** 2
    assert suffered > 1e-4
    found = run(experiment, setup, seed=0, dry_run=True).forecast["budget"]["lines"]
    # The chip resolves the edges more finely than the device model does.
    assert found == pytest.approx(suffered, rel=0.15)


def test_coarse_dacs_cost_what_the_twin_then_shows(tmp_path):
    setup = write_lab(tmp_path, 2)
    edit(setup, "init: {", "init: {bits: 7, ")
    with pytest.warns(SesWarning, match="Whole DAC steps"):
        result = run(swap([701], shots=100_000), setup, seed=0, dry_run=True)
    seen = classical_infidelity(result.occupations[0], result.ideal[0])
    assert seen > 1e-3
    assert seen <= 1.1 * result.forecast["budget"]["sampling"]


@pytest.mark.parametrize("truth", [[0.4, 0.3, 0.2, 0.1], [1.0, 0, 0, 0]])
def test_the_costs_of_shot_noise_and_readout_are_those_of_repeated_runs(truth):
    rng, truth = np.random.default_rng(0), np.array(truth)
    errors = AssignmentErrors(np.full(4, 0.04), np.full(4, 0.15))
    misses = []
    for _ in range(300):
        states = rng.choice(4, 3000, p=truth)
        histogram = Histogram.of(rng.random((3000, 4)) < errors.chances_of_one()[states + 1])
        found = (np.bincount(states, minlength=4) / 3000, estimate(histogram, errors).occupations)
        misses.append([classical_infidelity(each, truth) for each in found])
    perfect, real = np.mean(misses, axis=0)
    shot_noise, readout = counting_errors([truth], [1], [3000], errors, rng)
    assert shot_noise == pytest.approx(perfect, rel=0.15)
    assert readout == pytest.approx(real - perfect, rel=0.3)


def test_the_budget_sees_samples_that_are_played_after_the_readout_begins(tmp_path):
    setup = make_lab(tmp_path, 2, chip="realistic", calibrated=True)
    early = setup.with_device(setup.device.updated({"c1_2.delay": -10e-9}))
    assert run(swap(), early, dry_run=True).forecast["budget"]["lines"] < 1e-5
