import numpy as np
import pytest
from scipy.stats import unitary_group

from labs import edit, make_lab, write_lab
from runs import swap
from ses_control import Experiment, InputError, SesWarning, run

pytestmark = pytest.mark.usefixtures("ses")


def spectrum(step, setup=None, **keys):
    return run(Experiment(program=[step], measure="spectrum", shots=500, **keys), setup, seed=0)


def test_a_chain_has_the_levels_of_the_closed_form(ses, tmp_path):
    (tmp_path / "chain.yaml").write_text(
        "measure: spectrum\nshots: 500\nprogram:\n"
        "- {K: [[0.3, 0.5, 0], [0.5, 0.3, 0.5], [0, 0.5, 0.3]], t_qc: 200 ns}"
    )
    found = ses("run", "chain.yaml", "--seed", 0, "--json").json
    exact = 50e6 * (0.3 + np.cos(np.pi * np.array([3, 2, 1]) / 4))
    assert found["eigenvalues_hz"] == pytest.approx(exact, abs=1e5)
    assert 1e4 < min(found["eigenvalues_stderr_hz"]) <= max(found["eigenvalues_stderr_hz"]) < 4e4
    assert found["resolved"] == [True] * 3


def test_a_large_offset_neither_aliases_nor_is_lost(tmp_path):
    H = [["5.31 GHz", "12 MHz"], ["12 MHz", "5.3 GHz"]]
    setup = make_lab(tmp_path, 3, chip="realistic", calibrated=True)
    result = spectrum({"hamiltonian": H, "time": "100 ns"}, setup, use=[3, 1])
    assert result.eigenvalues_hz == pytest.approx([5.292e9, 5.318e9], abs=2e5)


def test_the_levels_are_the_chips(tmp_path):
    setup = make_lab(tmp_path, 2)
    believed = setup.with_device(setup.device.updated({"c1_2.strength": 88e6}))
    result = spectrum({"K": [[0, 0.44], [0.44, 0]], "t_qc": "100 ns"}, believed)
    assert result.eigenvalues_hz == pytest.approx([-20e6, 20e6], abs=2e5)


def test_a_level_that_has_left_the_range_of_the_times_is_not_passed_off(tmp_path):
    path = write_lab(tmp_path, 2)
    truth = "qubits: {q1: {max_frequency: 6.014 GHz}}\n"
    edit(tmp_path / "chip.yaml", "cables:", truth + "cables:")
    with pytest.warns(SesWarning, match="may be aliases"):
        spectrum({"hamiltonian": [[0, "3 MHz"], ["3 MHz", 0]], "time": "600 ns"}, path)


def test_the_mean_level_follows_the_idle_qubits_but_not_a_common_pull(tmp_path):
    path = write_lab(tmp_path, 2)
    truth = "couplers: {c1_2: {pull_first: 8 MHz, pull_second: 8 MHz}}\n"
    truth += "qubits: {q1: {max_frequency: 6.001 GHz}}\n"
    edit(tmp_path / "chip.yaml", "cables:", truth + "cables:")
    result = spectrum({"K": [[0, 0.8], [0.8, 0]], "t_qc": "100 ns"}, path)
    detuning = 1e6 * 5.75 / 6.25  # the arc scales with the frequency less the anharmonicity
    assert result.eigenvalues_hz == pytest.approx(np.array([-40e6, 40e6]) + detuning / 2, abs=1e5)
    assert result.figures["common_shift"] == pytest.approx(2e6, abs=1e5)


def test_a_plain_complex_hamiltonian_keeps_its_own_unit():
    result = spectrum({"hamiltonian": [[2, 1j], [-1j, 2]], "time": -10})
    assert result.eigenvalues == pytest.approx([1, 3], abs=0.01)


def test_phase_estimation():
    vectors, phases = unitary_group.rvs(3, random_state=0), [-2.9, 0.4, 3.0]
    result = spectrum({"unitary": (vectors * np.exp(1j * np.array(phases))) @ vectors.conj().T})
    assert result.eigenphases == pytest.approx(phases, abs=2e-3)
    assert result.eigenvalues_hz is None


def test_equal_levels_are_not_invented_apart():
    with pytest.warns(SesWarning, match="2 levels are not told apart"):
        result = spectrum({"K": 0.4 * (1 - np.eye(3)), "t_qc": "100 ns"})
    assert result.resolved.tolist() == [False, False, True]
    assert result.eigenvalues_hz[0] == result.eigenvalues_hz[1] == pytest.approx(-20e6, abs=2e5)
    assert "1, 2 are not told apart" in repr(result)


def test_no_time_is_refused():
    with pytest.raises(InputError, match=r"At t_qc = 0 s: A spectrum needs a time above 0"):
        run(swap([0, 50], measure="spectrum"))
