import itertools

import numpy as np
import pytest

from labs import make_lab, true_chip
from ses_control.calibration import records
from ses_control.calibration.learning import FIELDS, Parameters, Probes
from ses_control.calibration.learning.outcomes import count_outcomes, outcome_matrix
from ses_control.calibration.learning.prediction import Prediction
from ses_control.calibration.routines import JointFit
from ses_instruments.offline.twin import direct_outputs


@pytest.fixture(scope="module")
def probed(tmp_path_factory):
    setup = make_lab(tmp_path_factory.mktemp("lab"), 3, chip="realistic", calibrated=True)
    routine = JointFit(programs_per_line=2, longest=40e-9)
    points = list(routine.acquire(setup, ["chip"], np.random.default_rng(0)))
    probes = Probes.of(records.stack([point.read(np.zeros((1, 3))) for point in points], 0))
    return setup, [points[row] for row in probes.rows], probes


def predict(parameters, probes, x):
    return Prediction(parameters, parameters.values(x), probes, slice(None))


def test_the_model_predicts_what_the_chip_does(probed):
    setup, points, probes = probed
    parameters, chip = Parameters(setup.device, [0, 1, 2], probes, FIELDS), true_chip(setup)
    levels = np.concatenate([chip.populations(direct_outputs(point.playback)) for point in points])
    readout = outcome_matrix(setup.device.column("p1_given_0"), setup.device.column("p0_given_1"))
    chances = predict(parameters, probes, np.zeros(parameters.size)).chances
    np.testing.assert_allclose(chances, levels @ readout.T, atol=1.2e-3)


def test_the_analytic_gradients_match_differences(probed):
    setup, _, probes = probed
    parameters = Parameters(setup.device, [0, 1, 2], probes, FIELDS)
    x = 0.3 * np.random.default_rng(1).standard_normal(parameters.size)
    jacobian = predict(parameters, probes, x).jacobian()
    for index, step in enumerate(0.01 * np.eye(parameters.size)):
        up, down = (predict(parameters, probes, x + sign * step).chances for sign in (1, -1))
        difference = (up - down) / 0.02
        assert np.linalg.norm(jacobian[..., index] - difference) < 0.02 * np.linalg.norm(difference)


def test_the_outcome_matrix_is_the_full_confusion_matrix_summed():
    up, down = np.array([0.01, 0.2, 0.05]), np.array([0.3, 0.02, 0.1])
    for state, excited in enumerate(np.eye(4, dtype=bool)[:, 1:]):
        reads_one = np.where(excited, 1 - down, up)
        wanted = sum(
            np.where(bits, reads_one, 1 - reads_one).prod() * count_outcomes(np.array([bits]))
            for bits in itertools.product([False, True], repeat=3)
        )
        np.testing.assert_allclose(outcome_matrix(up, down)[:, state], wanted)
