"""Each routine finds the one thing that is wrong with an otherwise known chip."""

import numpy as np
import pytest

from calibrating import edit_chip, run_plan, statuses, true_infidelity
from labs import write_lab
from ses_control.device.versions import CalibrationStore
from ses_control.setup import load_setup


@pytest.fixture
def path(tmp_path):
    return write_lab(tmp_path, 3, chip="realistic", calibrated=True, seed=7)


def spoil(path, **errors):
    """Put the calibration off by these amounts, and return the right values."""
    device = load_setup(path).device
    right = {key.replace("__", "."): device.value(key.replace("__", ".")) for key in errors}
    wrong = {
        key: value + error
        for (key, value), error in zip(right.items(), errors.values(), strict=True)
    }
    CalibrationStore(path).add(device, wrong, "test")
    return right


@pytest.mark.parametrize(
    ("routine", "key", "error"),
    [
        ("spectroscopy", "q2__sweet_spot", 0.02),
        ("ramsey", "q2__sweet_spot", 0.003),
        ("ramsey", "q2__sweet_spot", -0.003),
        ("ramsey", "q2__sweet_spot", 0.018),
        ("ramsey", "q2__sweet_spot", -0.01),
        ("rabi", "q2__pi_amplitude", 0.03),
        ("t1", "q2__t1", 60e-6),
        ("readout", "q2__readout_angle", 2),
        ("chevron", "c1_3__zero", 0.006),
        ("parking", "c1_3__zero", 0.002),
        ("coupler_pull", "c1_3__pull_second", 8e6),
        ("crosstalk", "crosstalk__c1_2__c2_3", 0.03),
        ("line_delay", "c2_3__delay", 0.7e-9),
        ("step_response", "c1_2__tail", 0.05),
    ],
)
def test_a_routine_removes_most_of_an_error(path, routine, key, error):
    ((key, right),) = spoil(path, **{key: error}).items()
    on_a_part = routine in (
        "spectroscopy",
        "ramsey",
        "rabi",
        "t1",
        "readout",
        "chevron",
    )
    done = run_plan(
        path, {"routine": routine, "targets": [key.split(".")[0]] if on_a_part else "all"}
    )
    assert done.ok
    assert abs(done.setup.device.value(key) - right) < 0.25 * abs(
        error
    )  # a common delay cannot be seen


def test_the_flux_arc_gives_the_right_frequency_at_every_bias(path):
    true = load_setup(path).device.model
    spoil(path, q2__flux_period=0.15, q2__max_frequency=-30e6)
    found = run_plan(path, {"routine": "flux_arc", "targets": ["q2"]}).setup.device.model
    wanted = np.outer([1, 1, 1, 0, 0, 0], np.linspace(-150e6, 150e6, 7))
    np.testing.assert_allclose(true.hertz_at(found.volts_for(wanted)), wanted, rtol=0, atol=1e6)


def test_the_check_sees_an_error_at_its_true_size_and_refuses_it(path):
    spoil(path, c1_2__period=-0.06, c2_3__period=0.08, crosstalk__q1__c1_3=0.03)
    done = run_plan(path, {"routine": "verify", "accept": {"infidelity": {"max": 1e-3}}})
    (check,) = done.routines[0].targets.values()
    assert check.status == "failed"
    assert not done.setup.device.calibrated
    assert "is above the limit of 0.001" in check.message
    assert check.results["infidelity"].value == pytest.approx(
        true_infidelity(done.setup, 20), rel=0.4
    )


def test_signs_are_found_around_a_dead_coupler(tmp_path):
    path = write_lab(tmp_path, 4)
    for coupler, strength in {"c1_2": 0, "c1_3": -80e6, "c2_4": -80e6}.items():
        edit_chip(path, coupler, strength=strength)
    CalibrationStore(path).add(load_setup(path).device, {"c1_2.dead": True}, "test")
    done = run_plan(path, {"routine": "coupler_sign"})
    sign = {name: np.sign(coupler.strength) for name, coupler in done.setup.device.couplers.items()}
    assert sign["c1_3"] * sign["c1_4"] * sign["c3_4"] == -1
    assert sign["c2_3"] * sign["c2_4"] * sign["c3_4"] == -1


def test_two_qubits_have_no_sign_to_measure(tmp_path):
    done = run_plan(write_lab(tmp_path, 2), {"routine": "coupler_sign"})
    assert statuses(done) == {"coupler_sign": {"chip": "ok"}}
    assert done.shots == 0
