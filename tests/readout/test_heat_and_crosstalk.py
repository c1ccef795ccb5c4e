import numpy as np
import pytest

from devices import device_of
from ses_control.readout import AssignmentErrors, Histogram, estimate
from warm_chip import BITS, CROSSTALK, PLAIN, SIZE, WHOLE, outcomes, random_generator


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
