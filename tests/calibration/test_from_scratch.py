"""A chip of three qubits goes from its data sheet to a calibration, through the command line."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from qcodes.dataset import load_by_id

from calibrating import edit_chip, true_infidelity
from ses_control.calibration.routines import Chevron
from ses_control.calibration.runner import calibrate
from ses_control.core.fidelity import classical_infidelity
from ses_control.device import Device
from ses_control.lab import init_lab
from ses_control.setup import load_setup
from ses_control.storage import open_database
from ses_instruments.chip import read_truth
from ses_instruments.offline.known import true_device

REPAIR = Path(__file__).parents[2] / "configs" / "plans" / "repair.yaml"
SEED = 3  # its triangle has the wrong sign


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    setup = init_lab(tmp_path_factory.mktemp("lab"), 3, chip="realistic", seed=SEED)
    written = setup.read_bytes()
    calibration = calibrate(setup.with_name("calibrate.yaml"), setup, seed=1, progress=False)
    assert setup.read_bytes() == written
    return calibration


@pytest.fixture
def lab(original, tmp_path):
    return shutil.copytree(original.setup.path.parent, tmp_path / "lab")


def outcome(calibration, name):
    return next(routine for routine in calibration.routines if routine.name == name)


def test_it_reaches_the_target_on_the_true_chip(original):
    assert original.ok
    assert outcome(original, "coupler_sign").targets["chip"].results["reversed"].value == 1
    assert true_infidelity(original.setup) < 2e-4
    assert abs(outcome(original, "verify").targets["chip"].results["infidelity"].value) < 2e-4


def test_the_qubits_park_at_the_frequency_of_their_pi_pulses(original):
    true = Device.model_validate(true_device(read_truth(original.setup.resolve("chip.yaml")))).model
    detunings = true.hertz_at(true.mix(original.setup.device.parking[:, None]))[:3]
    assert np.abs(detunings).max() < 0.2e6


def test_the_error_bars_are_honest(original):
    truth = read_truth(original.setup.resolve("chip.yaml"))
    pulls = [
        (estimate.value - getattr(truth.qubits[qubit], name)) / estimate.stderr
        for name in ("t1", "t2")
        for qubit, target in outcome(original, name).targets.items()
        for estimate in [target.results[name]]
    ]
    joint = outcome(original, "joint_fit").targets["chip"].results
    for name, part in (truth.qubits | truth.couplers).items():
        for field in ("bandwidth", "tail"):
            value, stderr = joint[f"{name}.{field}"]
            pulls.append((value - getattr(part, field)) / stderr)
    assert 0.5 < np.sqrt(np.mean(np.square(pulls))) < 2


def test_later_runs_use_it_and_no_longer_warn(ses, lab):
    def run():
        done = ses(
            "run",
            lab / "experiment.yaml",
            "--setup",
            lab / "setup.yaml",
            "--shots",
            200_000,
            "--seed",
            0,
            "--json",
        )
        return classical_infidelity(
            *(np.array(done.json[key]) for key in ("occupations", "ideal"))
        ), done.stderr

    infidelity, said = run()
    assert infidelity < 2e-4
    assert "calibrat" not in said
    assert ses("rollback", 0, "--setup", lab / "setup.yaml").status == 0
    infidelity, said = run()
    assert infidelity > 0.05
    assert "calibrat" in said


def test_the_short_plan_repairs_drift_with_a_tenth_of_the_shots(ses, lab, original):
    edit_chip(lab / "setup.yaml", "drift", rms=1.5e6, time=1e5, age=1e6)
    assert true_infidelity(load_setup(lab / "setup.yaml")) > 2e-3
    done = ses("calibrate", REPAIR, "--setup", lab / "setup.yaml", "--seed", 0, "--json")
    assert done.status == 0
    assert done.json["shots"] <= original.shots / 10
    assert "[5/5] verify: 1 of 1 ok" in done.stderr
    assert true_infidelity(load_setup(lab / "setup.yaml")) < 2e-4


@pytest.mark.parametrize("name", ["flux_arc", "readout", "chevron", "rough_joint_fit"])
def test_stored_data_give_the_same_fit_again(ses, lab, original, name):
    first = outcome(original, name)
    again = ses("refit", first.run_id, "--setup", lab / "setup.yaml", "--json").json
    for target, fitted in first.targets.items():
        found = list(again["targets"][target].values())[2:]
        wanted = [*np.ravel(list(fitted.results.values())), *fitted.goodness.values()]
        assert found == pytest.approx(wanted, rel=1e-6, abs=0)


def test_raw_data_open_in_qcodes(lab, original):
    with open_database(lab / "data") as database:
        data = load_by_id(outcome(original, "chevron").run_id, conn=database).to_xarray_dataset()
    assert data["counts"].dims == ("row", "counts_item")
    assert set(data["counts"].sum("counts_item").values) == {Chevron().shots}
    assert set(data["target"].values) == {"c1_2", "c1_3", "c2_3"}


def test_the_report_stands_alone_and_shows_everything(original):
    page = original.report.read_text(encoding="utf-8")
    assert page.count('src="data:image/png') == page.count("<img") > len(original.routines) + 2
    assert "http" not in page.replace("http-equiv", "").split("data:image")[0]
    assert all(text in page for text in ("Coupling graph", "q2.pi_amplitude", "c1_3.delay"))


def test_history_lists_and_compares(ses, lab, original):
    setup = ("--setup", lab / "setup.yaml")
    rabi = outcome(original, "rough_rabi")
    listed = ses("history", *setup, "--json").json["versions"][rabi.version - 1]
    assert (listed["source"], listed["run_id"]) == ("rough_rabi", rabi.run_id)
    assert "rough_rabi" in ses("history", *setup).stdout
    changes = ses("history", rabi.version - 1, rabi.version, *setup, "--json").json["changes"]
    assert changes == {
        f"{name}.pi_amplitude": [0.1, target.results["pi_amplitude"].value]
        for name, target in rabi.targets.items()
    }
    assert "100 mV" in ses("history", 0, *setup).stdout
    missing = ses("history", 99, *setup)
    assert missing.status == 2
    assert "no calibration version 99" in missing.stderr


def test_one_qubit_rolls_back_alone(ses, lab, original):
    assert ses("rollback", 3, "--qubit", "2", "--setup", lab / "setup.yaml").status == 0
    now, then = load_setup(lab / "setup.yaml"), load_setup(lab / "setup.yaml", 3).device
    assert now.calibration == original.setup.calibration + 1
    assert now.device.qubits == original.setup.device.qubits | {"q2": then.qubits["q2"]}
    assert not now.device.calibrated
    assert now.device.couplers == original.setup.device.couplers
