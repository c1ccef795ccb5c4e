"""The bound on the chip, long steps, and corrections from a measurement."""

import numpy as np
import pytest

from labs import edit, make_lab, true_chip
from sequencing import random_step, true_infidelity, true_program
from ses_control import Program, Step, sequence
from ses_control.core.fidelity import process_infidelity
from ses_control.sequencer import play_program, shot_of
from ses_control.sequencer.prediction import Prediction
from ses_control.sequencer.tuning import corrected
from ses_control.values.playback import Burst
from ses_instruments.chip.flux import FluxPhysics
from ses_instruments.chip.outputs import Jumps
from ses_instruments.offline.twin import direct_outputs


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    return make_lab(tmp_path_factory.mktemp("lab"), 4, chip="realistic", calibrated=True, seed=2)


@pytest.mark.parametrize("strongest", [50e6, 30e6])
def test_a_line_that_overshoots_within_a_sample_slows_the_program(tmp_path, strongest):
    setup = make_lab(tmp_path, 2)
    with setup.resolve("chip.yaml").open("a") as chip:
        chip.write("couplers: {c1_2: {tail: 0.45, tail_time: 1 ns}}\n")
    changes = {"c1_2.tail": 0.45, "c1_2.tail_time": 1e-9, "c1_2.range": [-strongest, strongest]}
    setup = setup.with_device(setup.device.updated(changes))
    program = Program(2, (Step((1 - np.eye(2)) * strongest / 50e6, 0.96 * np.pi),))
    playback = sequence(program, setup).playback
    jumps = Jumps.of(list(direct_outputs(playback).traces.values()))
    edges = np.arange(4 * playback.readout.start) / 4e9
    coupling = FluxPhysics(true_chip(setup).truth).hertz(jumps, 1e9, edges)[2]
    assert 0.75 * strongest < coupling.max() <= strongest
    assert true_infidelity(setup, program) < 1e-5


@pytest.mark.parametrize("duration", [19.2e-9, 20.01e-9, 77.7e-9])
def test_a_long_step_is_right_for_any_part_of_a_sample(known, duration):
    assert true_infidelity(known, random_step(known.device, duration)) < 2e-5


def test_the_model_sees_the_whole_tail_of_a_line_that_arrives_early(known):
    early = known.with_device(known.device.updated({"q2.delay": -6e-9, "q2.tail": 0.2}))
    shot = sequence(random_step(early.device, 12e-9), early)
    played, plant = shot.played, shot.played.course.plant
    whole = Prediction.of(Burst(0, shot.playback.flux_volts()), plant, played.begin, played.end)
    np.testing.assert_allclose(Prediction.along(played.course).final, whole.final, atol=1e-4)


def test_the_points_of_a_time_sweep_have_the_same_edges(known):
    short, long = (play_program(random_step(known.device, t), known) for t in (30.2e-9, 81.7e-9))
    for end in (slice(6), slice(-6, None)):
        np.testing.assert_array_equal(short.course.controls[:, end], long.course.controls[:, end])
    assert np.ptp(short.course.controls[:, :6], axis=1).max() > 1e4


def test_a_step_of_any_length_is_refined(known):
    played = play_program(random_step(known.device, 205e-6), known)
    assert np.ptp(played.course.controls[:, :6], axis=1).max() > 1e4


def test_a_correction_undoes_what_the_model_misses(tmp_path):
    setup = make_lab(tmp_path, 4, chip="realistic", calibrated=True, graph="ring")
    edit(setup.resolve("chip.yaml"), "rms: 0 Hz, time: 3600 s, age: 0 s", "rms: 2 MHz, age: 1e5 s")
    program = random_step(setup.device, 30e-9)
    played, infidelities = play_program(program, setup), []
    for _ in range(3):
        measured = true_program(setup, shot_of(played, setup, {0: 1}))
        infidelities.append(process_infidelity(measured, program.unitary()))
        played = corrected(played, setup, measured, program.unitary())
    assert infidelities[0] > 3e-3
    assert infidelities[2] < 2e-5
