import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import ortho_group

from fringe_counts import Bench
from ses_control.estimators.levels import estimate_levels, ticks_up_to


def measured(angles, rng, shots=1000, last=100, decay=0.0):
    """Of a propagator with these angles for each tick."""
    bench, ticks = Bench(len(angles), rng, 0.05), ticks_up_to(last)
    vectors = ortho_group.rvs(len(angles), random_state=rng)
    generator = (vectors * (1j * np.array(angles) - decay)) @ vectors.T
    return estimate_levels([bench.fringes(expm(generator * k), shots) for k in ticks], ticks)


@pytest.mark.parametrize("last", [1, 6, 7, 12, 100, 10**5])
def test_the_times_rise_to_the_last_and_stay_few(last):
    ticks = ticks_up_to(last)
    assert (ticks[0], ticks[-1]) == (1, last)
    assert (np.diff(ticks) > 0).all()
    assert len(ticks) < 40


def test_error_bars_cover():
    rng, scores = np.random.default_rng(1), []
    for _ in range(40):
        angles = np.sort(rng.uniform(-2, 2, 4))
        levels = measured(angles, rng, decay=0.002)
        scores.append((levels.angles - angles) / levels.stderr)
    assert 0.9 < np.mean(np.abs(scores) < 1.96) < 0.99
    assert np.abs(scores).max() < 4


def test_levels_are_resolved_far_beyond_the_fourier_limit():
    angles = [-1, 0.5, 0.5 + 0.02 * 2 * np.pi / 100, 1.7]
    levels = measured(angles, np.random.default_rng(2))
    assert levels.groups.tolist() == [0, 1, 2, 3]
    assert levels.angles == pytest.approx(angles, abs=5e-4)


@pytest.mark.parametrize("equal", [0.5, np.pi])
def test_equal_levels_are_reported_as_one_group(equal):
    for seed in range(5):
        levels = measured([-1, equal, equal, equal], np.random.default_rng(seed))
        assert sorted(np.bincount(levels.groups)) == [1, 3]
        together = np.bincount(levels.groups)[levels.groups] == 3
        assert len(set(levels.angles[together])) == 1
        assert np.exp(1j * levels.angles[together]) == pytest.approx(np.exp(1j * equal), abs=3e-4)


def test_times_beyond_the_coherence_do_no_harm():
    angles = [-1.5, 0.2, 1.1]
    levels = measured(angles, np.random.default_rng(3), last=5000, decay=0.02)
    assert (abs(levels.angles - angles) < 4 * levels.stderr).all()
    assert levels.stderr.max() < 2e-3


def test_noise_gives_no_levels():
    rng = np.random.default_rng(4)
    assert all(measured([-1, 0, 1], rng, decay=50) is None for _ in range(10))


@pytest.mark.parametrize("shots", [2, 10, 40])
def test_few_shots_give_honest_levels_or_none(shots):
    rng = np.random.default_rng(shots)
    for _ in range(8):
        angles = np.sort(rng.uniform(-2, 2, 4))
        if (levels := measured(angles, rng, shots)) is not None:
            assert (abs(levels.angles - angles) < 4.5 * levels.stderr).all()
