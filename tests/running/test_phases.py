import csv

import numpy as np
import pytest
import xarray as xr
from scipy.linalg import expm
from scipy.stats import unitary_group

from labs import make_lab, true_unitary
from runs import fail_in_batch, miscalibrated, slow_lab, swap, through_qcodes
from ses_control import Experiment, InputError, RunError, SesWarning, resume, run, waveforms
from ses_control.core.fidelity import process_infidelity

pytestmark = pytest.mark.usefixtures("ses")
HAAR = unitary_group.rvs(3, random_state=1)
LOPSIDED = np.array([[30, 10, 0], [10, 45, -20], [0, -20, 38]])


def in_megahertz(matrix):
    return [[f"{value} MHz" for value in row] for row in matrix]


def complex_of(pairs):
    return np.array(pairs) @ [1, 1j]


def test_a_swap_gives_minus_i(ses, tmp_path):
    (tmp_path / "swap.yaml").write_text(
        "{measure: amplitudes, program: [{K: [[0, 1], [1, 0]], t_qc: 2.5 ns}], shots: 20000}"
    )
    found = ses("run", "swap.yaml", "--seed", 0, "--json").json
    assert complex_of(found["amplitudes"]) == pytest.approx(np.array([1, -1j]) / 2**0.5, abs=0.02)
    assert np.shape(found["amplitudes_stderr"]) == (2, 2)
    assert found["occupations"] == pytest.approx([0.5, 0.5], abs=0.02)
    assert found["shots"] == 20_000 * (1 + 4 + 2 * 4 * 2)
    assert sum(found["histogram"].values()) == 20_000
    assert "State infidelity" in ses("show").stdout


def test_the_offset_of_a_hamiltonian_is_back_in_its_amplitudes():
    step = {"hamiltonian": in_megahertz(LOPSIDED + 200 * np.eye(3)), "time": "21 ns"}
    result = run(Experiment(program=[step], initial=2, measure="amplitudes"), seed=0)
    exact = expm(-2j * np.pi * (LOPSIDED + 200 * np.eye(3)) * 0.021)[:, 1]
    assert result.amplitudes == pytest.approx(exact, abs=0.04)


def test_the_unitary_is_the_chips_and_not_the_one_asked_for(tmp_path):
    setup = miscalibrated(make_lab(tmp_path, 3, chip="realistic", calibrated=True))
    experiment = Experiment(program=[{"unitary": HAAR}], measure="unitary", shots=20_000)
    result = run(experiment, setup, seed=0)
    truth = true_unitary(setup, waveforms(experiment, setup).playback)
    assert process_infidelity(truth, HAAR) > 5e-3
    assert process_infidelity(result.unitary, truth) < 4e-4
    value, stderr = result.process_infidelity
    assert abs(value - process_infidelity(truth, HAAR)) < 3 * stderr < value / 2


def test_part_of_a_chain_with_qubits_that_idle_apart(tmp_path):
    setup = make_lab(tmp_path, 4, graph="chain")
    apart = {"q1.idle_frequency": 5.41e9, "q2.idle_frequency": 5.63e9}
    setup = setup.with_device(setup.device.updated(apart))
    U = unitary_group.rvs(2, random_state=2)
    result = run(Experiment(program=[{"unitary": U}], use=[3, 1], measure="unitary"), setup, seed=0)
    assert result.unitary == pytest.approx(U, abs=0.05)
    stored = through_qcodes(result.folder).unitary_im
    assert stored.sel(row=3, column=1) == result.unitary[0, 1].imag


def test_a_qubit_without_a_fringe_gives_no_phases(tmp_path):
    setup = make_lab(tmp_path, 2)
    weak = setup.with_device(setup.device.updated({"q2.pi_amplitude": 1e-4}))
    with pytest.warns(SesWarning, match="no fringe on q2, so no phases are reported"):
        result = run(swap(measure="unitary", shots=500), weak, seed=0)
    assert np.isnan(result.unitary).all()
    assert result.complete
    result.report("report.html")


def test_a_dead_qubit_has_to_be_left_out(tmp_path):
    setup = make_lab(tmp_path, 3)
    setup = setup.with_device(setup.device.updated({"q3.dead": True}))
    with pytest.raises(InputError, match=r"q3 is marked dead.*`use`"):
        run(Experiment(program=[{"K": np.diag([1, 0, 0]), "theta": 1}], measure="unitary"), setup)
    assert run(swap(use=[1, 2], measure="unitary"), setup, seed=0).process_infidelity.value < 1e-3


@pytest.mark.parametrize("batch", [3, 19, 24])
def test_a_resumed_run_is_the_unbroken_one(tmp_path, monkeypatch, batch):
    """Cut short in the references, in the first point's settings, and in the second point."""
    experiment = swap([1, 3], measure="amplitudes", shots=150, keep_iq=True)
    whole = run(experiment, slow_lab(tmp_path), seed=0)
    fail_in_batch(monkeypatch, batch, RunError("stop"))
    with pytest.raises(RunError):
        run(experiment, tmp_path / "setup.yaml", seed=0)
    resumed = resume(setup=tmp_path / "setup.yaml", progress=False)
    assert np.array_equal(resumed.amplitudes, whole.amplitudes)
    assert resumed.iq().shape == (whole.shots, 2)


def test_a_unitary_is_exported_element_by_element():
    result = run(swap([1, 3], measure="unitary", shots=300), seed=0, dry_run=True)
    assert result.forecast["lab_time_s"] == pytest.approx(result.shots * 200e-6, rel=0.01)
    result.export("run.csv")
    with open("run.csv", encoding="utf-8-sig") as file:  # noqa: PTH123
        rows = list(csv.DictReader(file))
    assert [(row["row"], row["column"]) for row in rows[4:6]] == [("1", "1"), ("1", "2")]
    assert [float(row["unitary_im"]) for row in rows] == result.unitary.imag.ravel().tolist()
    result.export("run.nc")
    stored = xr.load_dataset("run.nc")
    assert stored.unitary_re.dims == ("t_qc", "row", "column")
    assert np.array_equal(stored.process_infidelity, result.process_infidelity.value)
