"""Two transmons and their coupler come up from their design, by the plan that `ses init` writes."""

import numpy as np
import pytest

from calibrating import true_infidelity, true_step_infidelity
from labs import true_chip
from ses_control.calibration.runner import calibrate
from ses_control.lab import init_lab


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    setup = init_lab(folder, 2, chip="transmon", graph="chain", cold=True)
    return calibrate(setup.with_name("calibrate.yaml"), setup, seed=0, progress=False)


def test_the_plan_passes_and_the_chip_runs(done):
    assert done.ok, done.verdict
    assert true_infidelity(done.setup, 3) < 1e-3
    assert true_step_infidelity(done.setup, 3) < 3e-3


def test_the_qubits_idle_apart_where_the_device_says(done):
    device = done.setup.device
    idle = true_chip(done.setup).frequencies(device.parking)[:2]
    assert idle == pytest.approx(device.idle_frequencies, abs=0.3e6)
    assert np.ptp(idle) > 60e6


def test_it_finds_what_the_design_does_not_give(done):
    device, truth = done.setup.device, true_chip(done.setup).truth
    assert device.time_of_flight == pytest.approx(truth.time_of_flight, abs=8e-9)
    for name, true in truth.qubits.items():
        found = device.qubits[name]
        assert abs(found.flux_period) == pytest.approx(true.flux_period, rel=0.1)
        assert found.pi_amplitude * found.pi_duration * true.rabi_rate == pytest.approx(1, abs=0.02)
        assert found.thermal == pytest.approx(true.thermal, abs=0.003)
        assert found.frequency_noise == pytest.approx(true.frequency_noise, rel=0.2)
        assert (found.t1, found.t2) == pytest.approx((true.t1, true.t2), rel=0.25)


def test_the_report_opens_with_the_verdict_and_draws_the_curves(done):
    page = done.report.read_text(encoding="utf-8")
    opening = page[: page.index("<img")]
    for text in ("The chip is calibrated.", "Haar", "long steps", "Worst parts", "What to do next"):
        assert text in opening
    assert 'alt="Curve of each coupler"' in page
    assert 'alt="Step response of each line"' in page
