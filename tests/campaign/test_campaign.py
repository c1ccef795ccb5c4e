"""The first seeds of benchmarks/faults.py: each kind of fault on each rack."""

import pytest

from campaign.trial import Trial


@pytest.mark.parametrize("seed", range(8))
def test_a_random_fault_does_no_harm(seed):
    trial = Trial.drawn(seed).run()
    assert trial.struck
    assert not trial.violations, str(trial)
