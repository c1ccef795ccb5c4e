import numpy as np
import pytest

from calibrating import measure, true_infidelity, true_step_infidelity
from labs import make_lab
from ses_control.calibration.routines import Verify


@pytest.fixture(scope="module")
def setup(tmp_path_factory):
    return make_lab(tmp_path_factory.mktemp("lab"), 4, chip="realistic", calibrated=True, seed=5)


def checked(setup, routine=None):
    routine = routine or Verify(programs=8)
    return routine.fit(measure(setup, routine), "chip", setup.device)


@pytest.mark.parametrize(
    ("key", "error", "kind", "remedy"),
    [
        ("q2.sweet_spot", 5e-4, "offset", "parking"),
        ("c2_3.strength", 3e6, "gain", "joint_fit"),
        ("c1_4.delay", 0.3e-9, "delay", "line_delay"),
        ("crosstalk.q1.c2_4", 0.02, "from c2_4", "crosstalk"),
    ],
)
def test_it_gives_the_size_the_part_and_the_kind_of_an_error(setup, key, error, kind, remedy):
    spoilt = setup.with_device(setup.device.updated({key: setup.device.value(key) + error}))
    fit = checked(spoilt)
    truths = true_infidelity(spoilt, 8), true_step_infidelity(spoilt, 8)
    for name, truth in zip(("infidelity", "step_infidelity"), truths, strict=True):
        value, stderr = fit.results[name]
        assert truth / 2 - stderr < value < 2 * truth + stderr
    part, words = next(iter(fit.suspects.items()))
    assert part == key.removeprefix("crosstalk.").split(".")[0]
    assert kind in words
    assert remedy in fit.advice


def test_heat_crosstalk_and_trips_are_not_taken_for_errors_of_the_program(tmp_path):
    setup = make_lab(tmp_path, 3, chip="gmon", graph="chain", fixed=8e6, calibrated=True)
    fit = checked(setup, Verify(programs=4))
    assert fit.results["infidelity"].value < 3e-4
    assert fit.results["step_infidelity"].value < 3e-4


def test_a_table_of_ideal_occupations_gives_the_infidelity(setup):
    """That is all that the first format stored."""
    rng, device = np.random.default_rng(0), setup.device
    ideal = rng.dirichlet(np.ones(4), 400)
    true = (np.sqrt(ideal) + 0.02 * rng.standard_normal(ideal.shape)) ** 2
    true /= true.sum(axis=1, keepdims=True)
    counts = np.pad(rng.multinomial(20_000, true), ((0, 0), (1, 1)))
    fit = Verify().fit({"ideal": ideal, "counts": counts}, "chip", device)
    wanted = np.mean(1 - np.sqrt(ideal * true).sum(axis=1) ** 2)
    assert fit.results["classical_infidelity"].value == pytest.approx(wanted, rel=0.15)
    counted = np.mean(1 - np.sqrt(ideal * rng.multinomial(20_000, ideal) / 20_000).sum(axis=1) ** 2)
    assert fit.goodness["shot_noise"] == pytest.approx(2 * 5 / 4 * counted, rel=0.15)
