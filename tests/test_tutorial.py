"""The tutorial, as it is written: a cold grid comes up, and gives what the text says it does."""

import re
from types import SimpleNamespace

import numpy as np
import pytest

import ses_control as ses
from calibrating import true_infidelity, true_step_infidelity
from labs import true_chip
from reader import ROOT, follow

PAGE = ROOT / "docs" / "tutorial.md"
SQUARE = 10e6 * np.array([[0, 1, 1, 0], [1, 0, 0, 1], [1, 0, 0, 1], [0, 1, 1, 0]])


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    printed = follow(PAGE, folder, tolerance=1e-3)
    setup = ses.load_setup(folder / "lab" / "setup.yaml")
    *_, walk, levels = runs = ses.list_runs(setup)
    before, walk, levels = (ses.load_run(each.run_id, setup) for each in (runs[0], walk, levels))
    return SimpleNamespace(
        folder=folder, printed=printed, setup=setup, before=before, walk=walk, levels=levels
    )


def test_the_cold_chip_does_not_walk_and_the_run_says_why(done):
    assert done.before.occupations[5, 3] < 0.2
    assert "uncalibrated" in done.printed[1]


def test_the_chip_is_truly_calibrated(done):
    assert true_infidelity(done.setup, 3) < 1e-3
    assert true_step_infidelity(done.setup, 3) < 3e-3


def test_the_qubits_idle_apart_where_the_device_says(done):
    device = done.setup.device
    idle = true_chip(done.setup).frequencies(device.parking)[:4]
    assert idle == pytest.approx(device.idle_frequencies, abs=0.3e6)
    assert np.abs(np.subtract.outer(idle, idle))[SQUARE > 0] == pytest.approx(100e6, abs=35e6)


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
    (report,) = done.folder.glob("lab/setup.calibration/report-*.html")
    page = report.read_text(encoding="utf-8")
    opening = page[: page.index("<img")]
    for text in ("The chip is calibrated.", "Haar", "long steps", "Worst parts", "What to do next"):
        assert text in opening
    assert 'alt="Curve of each coupler"' in page
    assert 'alt="Step response of each line"' in page


def test_the_excitation_goes_round_both_sides_of_the_square(done):
    moved = np.sin(2 * np.pi * 10e6 * np.linspace(0, 50e-9, 11)) ** 2
    stays = 1 - moved
    expected = np.transpose([stays**2, stays * moved, stays * moved, moved**2])
    assert done.walk.occupations == pytest.approx(expected, abs=0.045)
    assert done.walk.occupations[5, 3] > 0.98


def test_the_levels_are_the_matrix_s_own(done):
    matrices = [SQUARE + np.diag([detuning, 0, 0, 0]) for detuning in np.linspace(-20e6, 20e6, 5)]
    errors = done.levels.eigenvalues_hz - np.linalg.eigvalsh(matrices)
    assert np.sqrt(np.mean(errors**2)) < 0.2e6


def test_its_own_commands_make_its_pictures(done):
    assert re.search(r"^ *4 .* resonator_flux$", done.printed[3], re.M)
    pictures = re.findall(r"\(tutorial/(\w+\.png)\)", PAGE.read_text(encoding="utf-8"))
    assert sorted(pictures) == sorted(path.name for path in done.folder.glob("*.png"))
