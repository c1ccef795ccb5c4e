import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ses_control.core.errors import InputError
from ses_control.sequencer import schedule_program
from ses_control.setup import Timing
from ses_control.values.graph import Graph
from ses_control.values.program import Program, Step

G_MAX = 50e6
SWAP = np.array([[0.0, 1], [1, 0]])


def step_of(seconds, K=SWAP, **more):
    return Step(K, 2 * np.pi * G_MAX * seconds, **more)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    theta=st.floats(1e-6, 30),
    rate=st.sampled_from([1e9, 2.5e9]),
    envelope=st.sampled_from(["square", "smooth"]),
    ceiling=st.floats(0.3, 1),
)
def test_a_step_keeps_its_area_and_its_bound(theta, rate, envelope, ceiling):
    K = np.array([[1, -0.3], [-0.3, 0.2]])
    schedule = schedule_program(
        Program(2, (Step(K, theta),)), G_MAX, rate, Timing(envelope=envelope), ceiling
    )
    area = 2 * np.pi * schedule.hertz.sum(axis=1) / rate
    np.testing.assert_allclose(area, theta * Graph.complete(len(K)).to_lines(K), rtol=1e-11)
    assert np.abs(schedule.hertz).max() <= min(1, ceiling * (1 + 1e-11)) * G_MAX


@pytest.mark.parametrize(
    ("seconds", "samples"), [(3.45e-9, 4), (3e-9, 3), (7e-9, 7), (1e-12, 1), (0, 0)]
)
def test_a_step_takes_the_fewest_samples_that_hold_it(seconds, samples):
    assert (
        schedule_program(Program(2, (step_of(seconds),)), G_MAX, 1e9, Timing()).samples == samples
    )


def test_a_weak_step_is_played_as_given_and_not_sped_up():
    schedule = schedule_program(Program(2, (step_of(10e-9, 0.1 * SWAP),)), G_MAX, 1e9, Timing())
    np.testing.assert_allclose(schedule.coupling_hz, np.full((1, 10), 5e6))


def test_gaps_and_smooth_edges_go_between_steps_but_not_between_slices():
    steps = (step_of(2e-9), step_of(1e-9, is_slice=True), step_of(1e-9, is_slice=True))
    timing = Timing(envelope="smooth", rise=1e-9, gap=2e-9)
    schedule = schedule_program(Program(2, steps), G_MAX, 1e9, timing)
    np.testing.assert_allclose(schedule.coupling_hz[0] / G_MAX, [0.5, 1, 0.5, 0, 0, 1, 1])


def test_a_program_that_is_too_long_is_refused_before_it_is_laid_out():
    with pytest.raises(InputError, match=r"lasts 2000 s; the limit .* is 1 ms"):
        schedule_program(Program(2, (step_of(2e3),)), G_MAX, 1e9, Timing())
