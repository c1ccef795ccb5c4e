"""Qubits that idle apart, and couplers that are always on."""

import numpy as np
import pytest

from labs import make_lab, true_chip
from sequencing import haar_program, random_step, true_infidelity
from ses_control import InputError, Program, Step, sequence
from ses_control.sequencer import play_program, shot_of
from ses_control.setup import Timing
from ses_instruments.offline.twin import direct_outputs

IDLE = {f"q{q}.idle_frequency": hertz for q, hertz in enumerate([5.31e9, 5.62e9, 5.7e9, 5.43e9], 1)}


@pytest.fixture(scope="module", params=["ideal", "realistic"])
def apart(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("apart")
    setup = make_lab(folder, 4, chip=request.param, calibrated=True, graph="grid:2x2")
    return setup.with_device(setup.device.updated(IDLE))


@pytest.fixture(scope="module")
def fixed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fixed")
    return make_lab(folder, 4, chip="realistic", calibrated=True, graph="chain", fixed=8e6)


@pytest.mark.parametrize("duration", [3.3e-9, 47.6e-9])
def test_the_phases_of_the_trips_are_accounted_for(apart, duration):
    assert true_infidelity(apart, random_step(apart.device, duration)) < 2e-5


def test_the_phases_hold_against_the_ground_state(apart):
    program = random_step(apart.device, 9e-9)
    played = play_program(program, apart)
    amplitudes = program.unitary()[:, 1] * np.exp(-1j * (played.after + played.before[1]))
    for phase in (1, 1j):
        shot = shot_of(played, apart, {1: 0.5}, dict.fromkeys(range(4), 0.5 * phase))
        excited = true_chip(apart).excited(direct_outputs(shot.playback, apart.device.graph))
        np.testing.assert_allclose(excited, (1 + (amplitudes * phase).real) / 2, atol=5e-3)


def test_a_qubit_is_driven_where_it_idles(apart):
    (pulse,) = sequence(Program(4), apart, start=2).playback.drive[2]
    assert pulse.frequency == 5.7e9


@pytest.mark.parametrize("duration", [0.4e-9, 10e-9, 130.5e-9])
def test_the_exchange_on_the_trips_is_refined_away(fixed, duration):
    program = random_step(fixed.device, duration)
    assert true_infidelity(fixed, program) < 1e-4
    assert true_infidelity(fixed, program, refine=False) > 1e-3


def test_fixed_couplers_play_a_haar_unitary(fixed):
    assert true_infidelity(fixed, haar_program(fixed)) < 1e-4


def test_an_idle_frequency_beyond_a_limit_is_named(apart):
    far = apart.with_device(apart.device.updated({"q1.idle_frequency": 4.2e9}))
    with pytest.raises(InputError, match=r"q1 would get .* Move the qubits' idle_frequency"):
        sequence(Program(4), far)


def test_a_fixed_coupler_needs_its_qubits_apart(fixed):
    same = {f"q{qubit}.idle_frequency": 5.5e9 for qubit in (2, 3)}
    with pytest.raises(InputError, match=r"c2_3 is always on, .* its qubits idle 0 Hz apart"):
        sequence(Program(4), fixed.with_device(fixed.device.updated(same)))


def test_fixed_couplers_allow_no_gaps(fixed):
    with pytest.raises(InputError, match="neither gaps nor smooth edges"):
        sequence(Program(4), fixed.model_copy(update={"timing": Timing(gap=2e-9)}))


def test_a_step_that_the_chip_lacks_a_coupler_for_is_refused(apart):
    with pytest.raises(InputError, match=r"Step 1 .* K\[1,4\] = 1 needs c1_4"):
        sequence(Program(4, (Step(np.eye(4)[::-1], 1.0),)), apart)
