import itertools
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import binomtest

from ses_control.core.errors import SesWarning
from ses_control.readout import (
    AssignmentErrors,
    Histogram,
    estimate,
    likelihood,
    mixture,
    post_selected_occupations,
    raw_occupations,
)

PERFECT = AssignmentErrors(np.zeros(3), np.zeros(3))
UNEQUAL = AssignmentErrors(np.array([0.01, 0.08, 0.03]), np.array([0.2, 0.02, 0.1]))


def typical_errors(qubits, rng):
    return AssignmentErrors(rng.uniform(0.005, 0.02, qubits), rng.uniform(0.02, 0.08, qubits))


def measure(occupations, errors, shots, rng, lost=0.0):
    """A histogram, and the occupations that a perfect readout would have found."""
    qubits = len(occupations)
    found = rng.choice(qubits + 1, shots, p=[*((1 - lost) * occupations), lost])
    excited = found[:, None] == np.arange(qubits)
    wrong = rng.random(excited.shape) < np.where(excited, errors.p0_given_1, errors.p1_given_0)
    return Histogram.of(excited ^ wrong), excited.sum(axis=0) / max(excited.sum(), 1)


def confusion(errors):
    """Every bitstring, and the whole 2^n matrix's columns for ground and the single excitations."""
    matrix = np.ones((1, 1))
    for up, down in zip(errors.p1_given_0, errors.p0_given_1, strict=True):
        matrix = np.kron(matrix, [[1 - up, down], [up, 1 - down]])
    qubits = len(errors.p1_given_0)
    bits = np.array(list(itertools.product([False, True], repeat=qubits)))
    return bits, matrix[:, [0, *(2 ** np.arange(qubits)[::-1])]]


def test_exact_frequencies_give_the_truth_with_unequal_errors():
    bits, columns = confusion(UNEQUAL)
    counts = np.round(1e9 * columns @ [0.1, 0.45, 0.0, 0.45]).astype(int)
    found = estimate(Histogram.of(bits, counts), UNEQUAL)
    assert found.occupations == pytest.approx([0.5, 0, 0.5], abs=1e-7)
    assert found.lost == pytest.approx(0.1, abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_the_maximum_is_that_of_a_general_optimiser_on_the_full_matrix(seed):
    histogram, _ = measure(np.array([0.9, 0.1, 0]), UNEQUAL, 300, np.random.default_rng(seed), 0.05)
    rows = confusion(UNEQUAL)[1][histogram.bits @ [4, 2, 1]]
    best = minimize(
        lambda p: -histogram.counts @ np.log(rows @ p) / 300,
        np.full(4, 0.25),
        bounds=[(0, 1)] * 4,
        constraints={"type": "eq", "fun": lambda p: p.sum() - 1},
        tol=1e-14,
    ).x
    found = estimate(histogram, UNEQUAL)
    assert [found.lost, *((1 - found.lost) * found.occupations)] == pytest.approx(best, abs=1e-5)


def test_perfect_readout_gives_the_frequencies_and_wilson_intervals():
    found = estimate(Histogram.from_dict({"100": 60, "010": 40, "000": 25}, 3), PERFECT)
    assert found.occupations == pytest.approx([0.6, 0.4, 0], abs=1e-9)
    assert found.lost == pytest.approx(0.2)
    wilson = [binomtest(hits, 100).proportion_ci(method="wilson") for hits in (60, 40, 0)]
    assert found.intervals == pytest.approx(np.array(wilson), abs=1e-6)


def test_sixteen_qubits_are_read_nearly_as_well_as_by_a_perfect_readout():
    rng, distances, covered = np.random.default_rng(1), [], []
    for _ in range(120):
        truth, errors = rng.dirichlet(np.ones(16)), typical_errors(16, rng)
        histogram, perfect = measure(truth, errors, 10_000, rng)
        found = estimate(histogram, errors)
        others = (post_selected_occupations(histogram), raw_occupations(histogram))
        distances.append(
            [abs(each - truth).sum() for each in (perfect, found.occupations, *others)]
        )
        covered.append((found.intervals[:, 0] <= truth) & (truth <= found.intervals[:, 1]))
    perfect, likeliest, post_selected, raw = np.mean(distances, axis=0)
    assert likeliest <= 1.15 * perfect < post_selected < raw
    assert 0.93 <= np.mean(covered) <= 0.97


def test_intervals_hold_for_small_occupations_and_for_the_large_one_beside_them():
    rng, covered = np.random.default_rng(2), []
    truth = np.r_[np.zeros(6), np.geomspace(1e-4, 5e-3, 9), 0]
    truth[-1] = 1 - truth.sum()
    for _ in range(200):
        errors = typical_errors(16, rng)
        low, high = estimate(measure(truth, errors, 5000, rng, 0.02)[0], errors).intervals.T
        covered.append((low <= truth) & (truth <= high))
    coverage = np.mean(covered, axis=0)
    assert coverage.min() > 0.91
    assert 0.94 < coverage[6:].mean() < 0.98


def test_the_standard_error_of_a_mixture_is_its_scatter_readout_included():
    rng, values = np.random.default_rng(3), np.array([1.0, -2.0, 0.5])
    states, weights = np.array([[0.7, 0.2, 0.1], [0.1, 0.3, 0.6]]), [0.8, 0.2]
    parts = ([measure(state, UNEQUAL, 1000, rng)[0] for state in states] for _ in range(300))
    found = [mixture([estimate(each, UNEQUAL) for each in pair], weights) for pair in parts]
    value, stderr = np.array([each.expectation(values) for each in found]).T
    # The two states had equal shots, and still count by their weights.
    assert value.mean() == pytest.approx(weights @ states @ values, abs=0.01)
    assert stderr.mean() == pytest.approx(value.std(), rel=0.08)
    counting = np.square(weights) @ (states @ values**2 - (states @ values) ** 2) / 1000
    assert stderr.mean() > 1.05 * np.sqrt(counting)
    low, high = np.array([each.intervals.T for each in found]).swapaxes(0, 1)
    assert 0.92 < np.mean((low <= weights @ states) & (weights @ states <= high)) < 0.98


@pytest.mark.parametrize("errors", [PERFECT, UNEQUAL])
def test_when_every_shot_is_lost_nothing_is_claimed(errors):
    histogram, _ = measure(np.ones(3) / 3, errors, 2000, np.random.default_rng(0), lost=0.9999)
    with pytest.warns(SesWarning, match="occupations are unknown"):
        found = estimate(histogram, errors)
    assert found.occupations == pytest.approx(1 / 3)
    assert found.intervals.tolist() == [[0, 1]] * 3
    assert found.lost > 0.98


def test_a_bitstring_that_the_errors_cannot_explain_is_used_and_reported():
    histogram = Histogram.from_dict({"100": 45, "010": 45, "110": 10}, 3)
    with pytest.warns(SesWarning, match="10 of 100 shots read several qubits as 1.*explain 0"):
        assert estimate(histogram, PERFECT).occupations == pytest.approx([0.5, 0.5, 0], abs=1e-6)


def test_nonsense_of_any_kind_stays_on_the_simplex():
    rng = np.random.default_rng(4)
    for _ in range(300):
        qubits, shots = rng.choice([2, 3, 9, 24]), rng.choice([1, 2, 30, 500])
        histogram = Histogram.of(
            rng.random((shots, qubits)) < rng.choice([0, 0.02, 0.5, 1], qubits)
        )
        histogram = Histogram.of(histogram.bits, histogram.counts * rng.choice([1, 10**6]))
        errors = AssignmentErrors(*rng.choice([0, 1e-12, 0.01, 0.2, 0.499999], (2, qubits)))
        if rng.random() < 0.4:
            crosstalk = rng.choice([0, -0.3, 0.01, 0.49], (qubits, qubits)) * (1 - np.eye(qubits))
            thermal = rng.choice([0, 1e-9, 0.02, 0.49], qubits)
            errors = replace(errors, crosstalk=crosstalk, thermal=thermal)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SesWarning)
            found = estimate(histogram, errors)
        low, high = found.intervals.T
        assert found.occupations.sum() == pytest.approx(1)
        assert ((low >= 0) & (low <= found.occupations) & (found.occupations <= high)).all()
        assert high.max() <= 1
        assert 0 <= found.lost <= 1
        assert np.isfinite(found.expectation(np.arange(qubits))).all()


def test_a_histogram_too_large_to_hold_at_once_gives_the_same(monkeypatch):
    rng = np.random.default_rng(5)
    errors = typical_errors(40, rng)
    histogram, _ = measure(rng.dirichlet(np.ones(40)), errors, 2000, rng)
    whole = estimate(histogram, errors)
    monkeypatch.setattr(likelihood, "MOST_VALUES", 4000)
    assert estimate(histogram, errors).intervals == pytest.approx(whole.intervals, abs=1e-7)


def test_the_plain_estimates():
    histogram = Histogram.from_dict({"100": 6, "010": 2, "110": 1, "000": 7}, 3)
    assert raw_occupations(histogram) == pytest.approx([0.7, 0.3, 0])
    assert post_selected_occupations(histogram) == pytest.approx([0.75, 0.25, 0])
