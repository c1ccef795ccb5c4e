"""Against qubits simulated whole, with any number of excitations."""

import itertools

import numpy as np
import pytest
from scipy.linalg import expm

from devices import device_of
from ses_control.readout import AssignmentErrors, Histogram, estimate

SIZE = 5
BITS = np.array(list(itertools.product([False, True], repeat=SIZE)))
THERMAL = np.array([0.02, 0.005, 0.03, 0.01, 0.025])
CROSSTALK = 0.03 * np.eye(SIZE, k=1) - 0.004 * np.eye(SIZE, k=-1) + 0.01 * np.eye(SIZE, k=-2)
PLAIN = AssignmentErrors(np.linspace(0.008, 0.02, SIZE), np.linspace(0.07, 0.03, SIZE))
WHOLE = AssignmentErrors(PLAIN.p1_given_0, PLAIN.p0_given_1, CROSSTALK, THERMAL)


def outcomes(generator, thermal=THERMAL):
    """The chance of each bitstring after a π pulse on q1, and the occupations on a cold chip."""
    hamiltonian = np.diag(BITS @ np.diag(generator))
    for (row, after), (column, before) in itertools.product(enumerate(BITS), repeat=2):
        if (after != before).sum() == 2 and after.sum() == before.sum():
            hamiltonian[row, column] = generator[tuple(np.flatnonzero(after != before))]
    excited = np.r_[1 - thermal[0], thermal[1:]]
    states = np.abs(expm(-1j * hamiltonian)) ** 2 @ np.where(BITS, excited, 1 - excited).prod(1)
    ones = np.where(BITS, 1 - PLAIN.p0_given_1, PLAIN.p1_given_0) + BITS @ CROSSTALK.T
    read = np.where(BITS[:, None], ones, 1 - ones).prod(axis=2)
    return read @ states, np.abs(expm(-1j * generator)[:, 0]) ** 2


def random_generator(rng, angle=1.0):
    values = rng.normal(size=(SIZE, SIZE))
    return angle * (values + values.T) / 2


def test_crosstalk_alone_is_undone_exactly():
    chances, truth = outcomes(random_generator(np.random.default_rng(0)), np.zeros(SIZE))
    errors = AssignmentErrors(PLAIN.p1_given_0, PLAIN.p0_given_1, CROSSTALK)
    found = estimate(Histogram.of(BITS, np.round(1e9 * chances).astype(int)), errors)
    assert found.occupations == pytest.approx(truth, abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*read several qubits as 1")
@pytest.mark.parametrize("angle", [0, 0.3, 1, 3])
def test_heat_and_crosstalk_leave_little_bias_wherever_the_strays_go(angle):
    rng, biases = np.random.default_rng(1), []
    for _ in range(5):
        chances, truth = outcomes(random_generator(rng, angle))
        histogram = Histogram.of(BITS, np.round(1e7 * chances).astype(int))
        found = [estimate(histogram, errors).occupations for errors in (WHOLE, PLAIN)]
        biases.append(np.abs(found - truth).max(axis=1))
    modelled, ignored = np.max(biases, axis=0)
    assert modelled < 1e-3
    assert modelled < ignored / 5


def test_the_intervals_cover_the_truth_on_a_warm_chip():
    rng, covered = np.random.default_rng(2), []
    for _ in range(20):
        chances, truth = outcomes(random_generator(rng))
        for counts in rng.multinomial(20_000, chances, 10):
            low, high = estimate(Histogram.of(BITS, counts), WHOLE).intervals.T
            covered.append((low <= truth) & (truth <= high))
    assert 0.925 < np.mean(covered) < 0.975


def test_the_errors_of_some_qubits_come_from_the_device_in_their_order():
    crosstalk = [[0, 0.01, 0.02], [0.03, 0, 0.04], [0.05, 0.06, 0]]
    qubits = {"all": {"p1_given_0": 0.1}, "q3": {"thermal": 0.02}}
    errors = AssignmentErrors.of(device_of(3, qubits, readout_crosstalk=crosstalk)).among([2, 0])
    assert errors.thermal.tolist() == [0.02, 0]
    assert errors.chances_of_one() == pytest.approx(np.array([[0.1, 0.1], [1, 0.12], [0.15, 1]]))
    histogram = Histogram.from_dict({"100": 3, "110": 2, "001": 1}, 3).among([2, 0])
    assert histogram.as_dict() == {"01": 5, "10": 1}
