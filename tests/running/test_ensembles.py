import csv
from pathlib import Path

import numpy as np
import pytest

from labs import make_lab
from runs import EXPERIMENTS, fail_in_batch, slow_lab, swap, through_qcodes
from ses_control import OccupationsParameter, RunError, load_experiment, load_run, run

pytestmark = pytest.mark.usefixtures("ses")
DISORDER = {"vary": "disorder", "width": 0.9, "draws": 5, "seed": 1}


def test_used_qubits_keep_their_own_names(tmp_path):
    setup = make_lab(tmp_path, 4, chip="realistic", calibrated=True)
    experiment = swap(use=[4, 2], initial=2, keep_iq=True)
    result = run(experiment, setup, seed=0)
    moved = np.sin(0.2 * np.pi) ** 2
    assert result.qubits == (4, 2)
    assert result.occupations == pytest.approx([moved, 1 - moved], abs=0.02)
    assert next(iter(result.histogram)) == "01"
    assert result.histogram_at() == result.histogram
    assert [line[:2] for line in repr(result).splitlines()[4:6]] == ["q4", "q2"]
    for dataset in (result.to_xarray(), through_qcodes(result.folder)):
        assert dataset.occupation.sel(qubit=4) == result.occupations[0]
    assert np.array_equal(dataset.iq_q2.values.ravel(), result.iq()[:, 1])
    assert OccupationsParameter(experiment, setup).setpoints[0]().tolist() == [4, 2]


def test_a_disorder_axis_gives_the_mean_and_its_standard_error():
    experiment = swap(shots=200).replace(sweep=[{"vary": "theta", "values": [1, 2]}, DISORDER])
    result = run(experiment, seed=0)
    mean, stderr = result.means["occupation"]
    assert mean == pytest.approx(result.occupations.mean(axis=1))
    assert stderr == pytest.approx(result.occupations.std(axis=1, ddof=1) / 5**0.5)
    assert result.to_xarray().occupation_mean.dims == ("theta", "qubit")
    result.export("run.csv")
    last = list(csv.DictReader(Path("run.csv").read_text("utf-8-sig").splitlines()))[-1]
    assert float(last["occupation_mean_stderr"]) == stderr[1, 1]
    assert "Mean over disorder" in repr(result)


def test_the_mean_of_an_unfinished_run_is_of_the_draws_it_has(ses, tmp_path, monkeypatch):
    fail_in_batch(monkeypatch, 3, RunError("stop"))
    with pytest.raises(RunError):
        run(swap(shots=199).replace(sweep=DISORDER), slow_lab(tmp_path), seed=0)
    shown = ses("show", "--setup", "setup.yaml", "--json").json
    assert shown["occupations_mean"] == pytest.approx(np.mean(shown["occupations"][:2], axis=0))
    load_run(data="data").report("report.html")


def test_an_observable_names_the_eigenvalue_of_each_row():
    result = run(swap(observable=[[1, 2], [2, 1]]), seed=0)
    assert sorted(result.eigenvalues) == pytest.approx([-1, 3])
    assert result.occupations @ result.eigenvalues == pytest.approx(result.expectation.value)
    assert np.array_equal(result.to_xarray().eigenvalue, result.eigenvalues)
    assert "eigenvalue" in repr(result)


def test_the_state_is_transferred(tmp_path):
    once = load_experiment(EXPERIMENTS / "state_transfer.yaml").replace(sweep=[])
    assert run(once, make_lab(tmp_path, 9, graph="chain"), seed=0).occupations[8] > 0.99


def test_disorder_localises():
    experiment = load_experiment(EXPERIMENTS / "anderson.yaml")
    profile = run(experiment.replace(sweep=experiment.sweep[:1]), seed=0).means["occupation"].value
    assert profile[4] > 0.35
    assert profile[[0, 8]].max() < 0.05


def test_the_butterfly_has_two_bands_at_half_a_flux_quantum():
    half = list(load_experiment(EXPERIMENTS / "hofstadter.yaml").points())[20]
    levels = run(half, seed=0, progress=False).eigenvalues_hz / 20e6
    bands = 2 * np.hypot(1, np.cos(np.pi * np.arange(1, 5) / 10))
    assert levels == pytest.approx(np.sort([*bands, -2, *-bands]), abs=0.01)
