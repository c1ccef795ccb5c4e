from collections import Counter

import numpy as np
import pytest

from ses_control.backend import ideal_setup
from ses_control.readout import AssignmentErrors, Histogram, classify


@pytest.mark.parametrize("qubits", [1, 2, 8, 16, 17, 33, 64, 65, 128, 131])
def test_counts_agree_with_counting_strings(qubits):
    bits = np.random.default_rng(qubits).random((500, qubits)) < 1.5 / qubits
    strings = Counter("".join("01"[int(bit)] for bit in row) for row in bits)
    histogram = Histogram.of(bits)
    assert histogram.as_dict() == strings
    assert list(histogram.as_dict().values()) == sorted(strings.values(), reverse=True)
    assert (Histogram.of(bits[:123]) + Histogram.of(bits[123:])).as_dict() == strings
    assert np.array_equal(Histogram.from_dict(strings, qubits).bits, histogram.bits)
    assert (histogram.shots, histogram.qubits) == (500, qubits)


def test_qubit_1_is_the_leftmost_character():
    assert Histogram.of(np.array([[True, False, False]])).as_dict() == {"100": 1}


def test_each_qubit_is_judged_along_its_own_direction_and_a_dead_one_reads_0():
    changes = {"q1.readout_angle": np.pi / 2, "q2.readout_threshold": -1.0, "q3.dead": True}
    device = ideal_setup(3).device.updated(changes | {"q3.p1_given_0": 0.3})
    iq = np.array([[-5 + 1j, -0.5, 9], [5 - 1j, -1.5, 9]])
    assert classify(iq, device).tolist() == [[True, True, False], [False, False, False]]
    assert AssignmentErrors.of(device).p1_given_0[2] == 0
