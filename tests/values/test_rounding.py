"""Rounding that keeps a long step's area, on the backends that have their own DACs."""

import numpy as np
import pytest

from labs import make_lab
from ses_control import Experiment, run
from ses_control.core.errors import SesWarning
from ses_control.values.rounding import carried
from ses_instruments.mock.backend import MockBackend

LONG_STEP = Experiment(program=[{"K": [[0, 0.4], [0.4, 0]], "t_qc": "705 ns"}], shots=100_000)


def test_each_sample_is_a_neighbour_and_every_partial_sum_is_kept():
    rng = np.random.default_rng(0)
    steps = np.repeat(rng.uniform(-32_767, 32_767, (4, 50)), rng.integers(1, 3_000, 50), axis=1)
    whole = carried(steps)
    assert ((whole == np.floor(steps)) | (whole == np.ceil(steps))).all()
    assert np.abs(np.cumsum(whole - steps, axis=1)).max() <= 0.5 + 1e-6
    assert np.array_equal(carried(whole), whole)


@pytest.mark.parametrize("backend", ["mock", "qblox"])
def test_a_long_step_is_ideal_when_played_and_in_a_dry_run(tmp_path, backend):
    setup = make_lab(tmp_path, 2, backend=backend)
    played, dry = (run(LONG_STEP, setup, seed=0, dry_run=each) for each in (False, True))
    assert played.ideal[0] == pytest.approx(0.6545, abs=1e-4)
    assert played.occupations == pytest.approx(played.ideal, abs=0.006)
    assert dry.occupations == pytest.approx(played.ideal, abs=0.006)
    assert dry.forecast["budget"]["sampling"] < 1e-6


def test_the_twin_of_a_backend_that_rounds_plainly_does_so_too(tmp_path, monkeypatch):
    monkeypatch.setattr(MockBackend, "carries_rounding", False)
    monkeypatch.setattr(MockBackend, "dac_steps", lambda self: np.full(3, 5 / 2**16))
    with pytest.warns(SesWarning, match="Whole DAC steps cost the longest program"):
        dry = run(LONG_STEP, make_lab(tmp_path, 2), seed=0, dry_run=True)
    assert dry.occupations[0] == pytest.approx(0.59, abs=0.01)
