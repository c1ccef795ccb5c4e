"""Before a warm-up, someone may already have switched an instrument off."""

import numpy as np
import pytest

from campaign import checks
from campaign.lab import PATIENT
from campaign.racks import LINES
from campaign.scenes import Scene, ending_of, staged


@pytest.mark.parametrize(
    ("backend", "off", "left"),
    [
        ("tektronix", "drive1", []),
        ("tektronix", "cluster1", []),
        ("tektronix", "awg1", []),
        ("tektronix", "awg2", ["q2", "c1_2"]),
        ("qblox", "dc1", ["q1"]),
        ("qblox", "cluster1", ["q2", "c1_2"]),
    ],
)
def test_the_others_still_go_to_zero_and_what_is_left_is_named(backend, off, left):
    with staged(Scene(backend, tees=True, used=True), PATIENT) as lab:
        lab.wire.lost[off] = "gone"
        ending = ending_of(lab, lab.warm_up)
    first, *_, last = history = lab.rack.history
    assert np.all(np.abs(first.steady) > 0.04)
    assert [line for line, volts in zip(LINES, last.steady, strict=True) if volts] == left
    assert last.rf_on | last.playing <= {off}
    assert checks.is_ramped(history) is None

    assert ending.status == 1
    cause, rest = ending.message.split(checks.ADMISSION)
    assert cause.count(off) == 1
    assert all(line in rest for line in left)
    assert ("All flux lines are at 0 V" in rest) == (not left)
