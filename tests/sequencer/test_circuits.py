"""The chips that are built from their circuits, known as well as the Device can know them."""

import numpy as np
import pytest

import ses_control as ses
from labs import make_lab, true_unitary
from sequencing import haar_program, random_step, true_infidelity
from ses_control.sequencer import playing


@pytest.fixture(scope="module")
def transmon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("transmon")
    return make_lab(folder, 4, chip="transmon", graph="grid:2x2", calibrated=True)


def all_couplers_on(device, level, duration):
    K = level * device.reach.coupled
    return ses.Program(device.size, (ses.Step(K, 2 * np.pi * device.g_max * duration),))


def left_in_couplers(setup, program):
    columns = true_unitary(setup, ses.sequence(program, setup).playback)
    return 1 - np.linalg.norm(columns, axis=0) ** 2


def test_stray_couplings_are_refined_away(transmon):
    step = random_step(transmon.device, 50e-9)
    assert true_infidelity(transmon, step) < 5e-4
    assert true_infidelity(transmon, step, refine=False) > 1e-2
    assert true_infidelity(transmon, random_step(transmon.device, 200e-9)) < 2e-3


def test_strays_are_refined_away_from_a_step_whose_symmetry_hides_them(transmon):
    even_hopping = all_couplers_on(transmon.device, -0.5, 200e-9)
    assert true_infidelity(transmon, even_hopping) < 2e-3


def test_a_haar_unitary_is_played_through_coupler_modes(transmon):
    assert true_infidelity(transmon, haar_program(transmon)) < 1e-3


@pytest.mark.filterwarnings("ignore::ses_control.SesWarning")
def test_the_edges_leave_the_couplers_empty(transmon, monkeypatch):
    program = all_couplers_on(transmon.device, -0.9, 20e-9)
    chosen = left_in_couplers(transmon, program).mean()
    monkeypatch.setattr(playing, "edge_samples", lambda plant: 1)
    assert chosen < min(5e-4, left_in_couplers(transmon, program).mean() / 3)


def test_the_budget_tells_what_stays_in_the_couplers(transmon):
    program = all_couplers_on(transmon.device, -0.9, 20e-9)
    budget = ses.run(program, transmon, dry_run=True, shots=100).forecast["budget"]
    assert budget["couplers"] == pytest.approx(left_in_couplers(transmon, program)[0], rel=0.3)
    assert budget["lines"] < 1e-4


def test_only_the_differences_of_the_shifts_are_undone(tmp_path):
    setup = make_lab(tmp_path, 3, chip="gmon", calibrated=True)
    device, program = setup.device, all_couplers_on(setup.device, 0.9, 30e-9)
    shot = ses.sequence(program, setup)
    volts = shot.playback.flux_volts()[:, shot.offset + 15, None] - device.parking[:, None]
    detunings = device.model.hertz_at(device.model.felt(device.parking, volts))[:3]
    assert abs(detunings.mean()) > 60e6
    assert true_infidelity(setup, program) < 5e-4
