import numpy as np
import pytest
from scipy.stats import unitary_group

from labs import edit, make_lab, true_unitary, write_lab
from runs import fail_in_batch, miscalibrated, swap
from ses_control import Experiment, InputError, RunError, load_run, load_setup, resume, run
from ses_control.core.fidelity import process_infidelity
from ses_control.running.tuning import rounds

pytestmark = pytest.mark.usefixtures("ses")
HAAR = unitary_group.rvs(3, random_state=1)
EXPERIMENT = Experiment(program=[{"unitary": HAAR}], shots=2000)


@pytest.fixture
def drifted(tmp_path):
    return miscalibrated(make_lab(tmp_path, 3, chip="realistic", calibrated=True))


def true_error(result):
    return process_infidelity(true_unitary(result.setup, result.waveforms().playback), HAAR)


def test_tuning_removes_what_the_model_misses_and_can_be_played_again(drifted, tmp_path):
    result = run(EXPERIMENT, drifted, seed=0, tune=True, progress=False)
    first, *_, last = (each["process_infidelity"] for each in result.tuning if each["kept"])
    assert first["value"] > 5e-3
    assert true_error(result) < 1e-3
    assert abs(last["value"] - true_error(result)) < 3 * last["stderr"]
    assert sum(each["shots"] for each in result.tuning) <= 39_000 * 3**2
    assert load_setup(tmp_path / "setup.yaml").calibration == 0

    measured = EXPERIMENT.replace(measure="unitary", shots=20_000)
    again = run(measured, drifted, seed=1, tuned=result.run_id)
    assert again.process_infidelity.value < 1.5e-3
    volts = [each.waveforms().playback.flux_volts() for each in (result, load_run(None, drifted))]
    assert np.array_equal(*volts)
    result.report("report.html")


def test_a_round_that_makes_things_worse_is_undone(drifted, monkeypatch):
    correct = rounds.corrected
    monkeypatch.setattr(rounds, "corrected", lambda p, s, found, U: correct(p, s, U, found))
    result = run(EXPERIMENT, drifted, seed=0, tune=True, progress=False)
    assert [each["kept"] for each in result.tuning] == [True, False, False]
    assert true_error(result) == true_error(run(EXPERIMENT, drifted, seed=0))


def test_a_good_program_is_left_alone(ses, tmp_path):
    (tmp_path / "swap.yaml").write_text("program: [{K: [[0, 0.8], [0.8, 0]], t_qc: 3 ns}]")
    found = ses("run", "swap.yaml", "--tune-shots", 50_000, "--seed", 0, "--json").json
    assert 25_000 < sum(each["shots"] for each in found["tuning"]) <= 50_000
    assert found["tuning"][-1]["process_infidelity"]["value"] < 3e-3
    assert ses("run", "swap.yaml", "--tuned", 1, "--json").json["tuned_by"] == 1


@pytest.mark.parametrize("batch", [2, 6, 8])
def test_an_interrupted_tuning_carries_on(tmp_path, monkeypatch, batch):
    """In the references, in the second round, and after the last."""
    path = write_lab(tmp_path, 2)
    edit(tmp_path / "chip.yaml", "cables:", "couplers: {c1_2: {strength: 70 MHz}}\ncables:")
    experiment = Experiment(program=[{"K": [[0, 0.6], [0.6, 0]], "theta": 2}])
    whole = run(experiment, path, seed=0, tune=True, progress=False)
    fail_in_batch(monkeypatch, batch, RunError("stop"))
    with pytest.raises(RunError):
        run(experiment, path, seed=0, tune=True, progress=False)
    resumed = resume(setup=path, progress=False)
    assert resumed.tuning == whole.tuning
    assert resumed.histogram == whole.histogram


def test_what_cannot_be_tuned_or_replayed_is_refused(tmp_path):
    setup = make_lab(tmp_path, 2)
    with pytest.raises(InputError, match=r"At t_qc = 3 ns: Tuned waveforms are those of one"):
        run(swap([1, 3]), setup, tune=True)
    with pytest.raises(InputError, match="A spectrum plays many evolutions"):
        run(swap(measure="spectrum"), setup, tune=True)
    with pytest.raises(InputError, match="100 is no budget for tuning on 2 qubits"):
        run(swap(), setup, tune=100)
    run(swap(), setup)
    with pytest.raises(InputError, match="Run 1 holds no tuned waveforms"):
        run(swap(), setup, tuned=1)
    run(swap().replace(sweep={"vary": "initial"}), setup, tune=True, seed=0, progress=False)
    with pytest.raises(InputError, match="this needs another"):
        run(swap([4]), setup, tuned=2)
    run(swap(), setup, tune=True, dry_run=True, seed=0, progress=False)
    with pytest.raises(InputError, match="Run 3 was a dry run"):
        run(swap(), setup, tuned=3)
    moved = setup.with_device(setup.device.updated({"q1.sweet_spot": -0.61}))
    with pytest.raises(InputError, match=r"changed since run 2 was tuned \(device.qubits.q1.sweet"):
        run(swap(), moved, tuned=2)
