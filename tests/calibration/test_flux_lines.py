"""Delays, step responses and crosstalk of the flux lines, and finding a new coupler."""

from pathlib import Path

import numpy as np
import pytest

from calibrating import edit_chip, measure, run_plan, statuses
from labs import true_chip, write_lab
from ses_control.calibration.routine import FitError
from ses_control.calibration.routines.delays import CouplerDelay
from ses_control.calibration.routines.pulse_crosstalk import PulseCrosstalk
from ses_control.device.versions import CalibrationStore
from ses_control.setup import load_setup

MEASURED = Path(__file__).parents[3] / "shared" / "data" / "chips" / "tii_cryoscope_B2.csv"


@pytest.fixture
def path(tmp_path):
    return write_lab(tmp_path, 2, chip="realistic", calibrated=True, seed=7)


def gmon_pair(folder, left_on=0.0, gap=100e6):
    """Calibrated but for a coupling that is left on, and idling apart as they do from cold."""
    path = write_lab(folder, 2, chip="gmon", graph="chain", calibrated=True, seed=4)
    setup = load_setup(path)
    off, on = setup.device.model.volts_for(np.array([[0, 0], [0, 0], [0, left_on]]))[2]
    sweet_spot = true_chip(setup).truth.couplers["c1_2"].sweet_spot
    edit_chip(path, "c1_2", sweet_spot=float(sweet_spot + off - on))
    apart = {"q1.idle_frequency": 5.5e9 - gap / 2, "q2.idle_frequency": 5.5e9 + gap / 2}
    CalibrationStore(path).add(setup.device, apart, "test")
    again = ("spectroscopy", "readout_frequency", "readout")
    run_plan(path, *({"routine": name} for name in again))
    return path


def test_delays_are_found_beyond_the_first_scan(path):
    edit_chip(path, "q2", delay=37.4e-9)
    edit_chip(path, "c1_2", delay=-6.3e-9)
    done = run_plan(path, {"routine": "flux_delay"}, {"routine": "coupler_delay"})
    assert done.ok
    found = [done.setup.device.value(key) for key in ("q2.delay", "c1_2.delay")]
    assert found == pytest.approx([37.4e-9, -6.3e-9], abs=0.4e-9)


def test_a_faint_peak_still_gives_the_delay(path):
    offsets = np.arange(-24, 25, 2) * 1e-9
    chances = 0.04 + 0.11 * np.exp(-(((offsets - 1e-9) / 4e-9) ** 2))
    excited = np.random.default_rng(0).binomial(300, chances) / 300
    device = load_setup(path).device
    fit = CouplerDelay().fit({"offset": offsets, "excited": excited, "shots": 300}, "c1_2", device)
    assert not fit.objection
    assert fit.results["delay"].value == pytest.approx(device.value("c1_2.delay") - 1e-9, abs=8e-10)


@pytest.mark.parametrize(("left_on", "gap"), [(-6e6, 100e6), (6e6, 100e6), (-10e6, 80e6)])
def test_the_delay_of_a_coupler_that_is_not_quite_off_is_found(tmp_path, left_on, gap):
    path = gmon_pair(tmp_path, left_on, gap)
    edit_chip(path, "c1_2", delay=5e-9)
    done = run_plan(path, {"routine": "coupler_delay"})
    assert done.ok
    assert done.setup.device.value("c1_2.delay") == pytest.approx(5e-9, abs=1e-9)
    assert done.routines[-1].targets["c1_2"].goodness["explained"] > 0.95


def test_a_line_that_does_nothing_has_no_delay(path):
    edit_chip(path, "c1_2", strength=0.0, pull_first=0, pull_second=0)
    assert statuses(run_plan(path, {"routine": "coupler_delay"}))["coupler_delay"]["c1_2"] != "ok"


def test_the_cryoscope_adds_the_filter_that_a_line_lacks(path):
    edit_chip(path, "q1", tail=-0.12, tail_time=11e-9)
    device = load_setup(path).device
    CalibrationStore(path).add(device, {"q1.tail": 0}, "test")
    done = run_plan(path, {"routine": "cryoscope"})
    assert done.ok
    first, second = (qubit.filters for qubit in done.setup.device.qubits.values())
    times = np.geomspace(4e-9, 300e-9, 20)[:, None]
    step = first[0].gain * (1 + np.exp(-times / first[0].taus) @ first[0].amplitudes)
    np.testing.assert_allclose(step, 1 - 0.12 * np.exp(-times[:, 0] / 11e-9), atol=0.012)
    assert not second


def test_pulse_crosstalk_is_found_and_leaves_the_parking_alone(tmp_path):
    path = write_lab(tmp_path, 3, chip="realistic", graph="chain", calibrated=True, seed=2)
    right = load_setup(path).device
    wrong = {"pulse_crosstalk.q1.q2": 0.15, "pulse_crosstalk.q3.c1_2": -0.08}
    CalibrationStore(path).add(right, wrong, "test")
    found = run_plan(path, {"routine": "pulse_crosstalk"}).setup.device
    np.testing.assert_allclose(found.pulse_crosstalk[:3], right.crosstalk[:3], atol=0.008)
    np.testing.assert_array_equal(found.parking, right.parking)


def test_a_coupler_s_own_qubits_may_be_lost_without_the_rest_of_the_crosstalk(tmp_path):
    setup, routine = load_setup(gmon_pair(tmp_path)), PulseCrosstalk()
    data = measure(setup, routine)
    data["excited"][data["line"] == 2] = 0.5
    fit = routine.fit(data, "chip", setup.device)
    assert fit.goodness["left_out"] == 2
    assert set(fit.details["changes"]) == {"pulse_crosstalk.q1.q2", "pulse_crosstalk.q2.q1"}
    data["excited"][data["line"] == 1] = 0.5
    with pytest.raises(FitError, match="no Ramsey fringe"):
        routine.fit(data, "chip", setup.device)


@pytest.mark.parametrize("left_on", [-6e6, 6e6])
def test_a_qubit_is_not_pulsed_onto_a_neighbour_that_it_would_swap_with(tmp_path, left_on):
    path = gmon_pair(tmp_path, left_on)
    right = load_setup(path).device.pulse_crosstalk
    done = run_plan(path, {"routine": "pulse_crosstalk"})
    assert done.ok
    np.testing.assert_allclose(done.setup.device.pulse_crosstalk[:2, :2], right[:2, :2], atol=0.008)


def test_a_transmon_coupler_is_found_anywhere_in_a_period_that_is_far_off(tmp_path):
    path = write_lab(tmp_path, 2, chip="transmon", graph="chain", calibrated=True, seed=4)
    right = load_setup(path).device
    mode = right.couplers["c1_2"].curve
    design = {"sweet_spot": mode.sweet_spot + 0.2, "flux_period": mode.flux_period / 1.4}
    CalibrationStore(path).add(right, {f"c1_2.curve.{k}": v for k, v in design.items()}, "test")
    done = run_plan(path, {"routine": "coupler_arc"})
    assert done.ok
    found = done.setup.device
    volts = found.model.volts_for(np.array([[0, 0], [0, 0], [0, -10e6]]))
    assert right.model.hertz_at(volts)[2] == pytest.approx([0, -10e6], abs=3e6)


def test_a_gmon_is_found_with_pulses_that_were_set_while_its_qubits_were_mixed(tmp_path):
    path = write_lab(tmp_path, 2, chip="gmon", graph="chain", calibrated=True, seed=4)
    path.write_text(path.read_text().replace("500 mV", "950 mV"))  # limits, to lower a qubit
    right = load_setup(path).device
    doubled = {f"{name}.pi_amplitude": 2 * each.pi_amplitude for name, each in right.qubits.items()}
    CalibrationStore(path).add(right, doubled, "test")
    done = run_plan(path, {"routine": "coupler_arc"})
    assert done.ok
    off = done.setup.device.model.volts_for(np.zeros((3, 1)))
    assert right.model.hertz_at(off)[2] == pytest.approx([0], abs=5e6)


@pytest.mark.skipif(not MEASURED.is_file(), reason="../shared/data/chips is absent")
def test_a_measured_cryoscope_agrees_with_its_reference(ses):
    fitted = ses("fit", "cryoscope", MEASURED, "--json", "--plot", "step.png").json
    assert fitted["tail"] == pytest.approx(-0.076, abs=min(0.008, fitted["tail_stderr"]))
    assert fitted["tail_time_s"] == pytest.approx(
        8.8e-9, abs=min(2e-9, fitted["tail_time_stderr_s"])
    )


def write(x, y, times=None):
    times = np.arange(1, len(x) + 1) if times is None else times
    np.savetxt("data.csv", np.c_[times, x, y], delimiter=",", header="time_ns,x,y", comments="")
    return "data.csv"


@pytest.mark.parametrize("turning", [1, -1])
def test_a_lab_s_cryoscope_may_have_skewed_quadratures_in_any_unit(ses, turning):
    a, tau, t = 0.06, 14, np.arange(1, 81)
    area = t + 2 * a * tau * (1 - np.exp(-t / tau)) + a**2 * tau / 2 * (1 - np.exp(-2 * t / tau))
    phase, noise = 2 * np.pi * 0.21 * turning * area, np.random.default_rng(0).normal(size=(2, 80))
    x, y = np.array([3 + 2 * np.cos(phase), -1 + 1.5 * np.sin(phase + 0.2)]) + 0.02 * noise
    fitted = ses("fit", "cryoscope", write(x, y), "--json").json
    found = [fitted[key] for key in ("tail", "tail_time_s", "detuning_hz")]
    assert found == pytest.approx([a, 14e-9, -210e6], rel=0.06)


def test_noise_is_no_cryoscope(ses):
    assert ses("fit", "cryoscope", write(*np.random.default_rng(0).random((2, 60)))).status == 1
