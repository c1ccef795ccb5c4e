import pytest

from runs import SHOTS_PER_BATCH, slow_lab
from ses_control import calibrate


def test_a_point_just_over_a_batch_leaves_no_scrap_to_outweigh_the_rest(tmp_path):
    settings = f"{{shots: {SHOTS_PER_BATCH + 2}, points: 15}}"
    plan = tmp_path / "plan.yaml"
    plan.write_text(f"routines: [{{routine: rabi, targets: [q1], settings: {settings}}}]")
    (outcome,) = calibrate(plan, slow_lab(tmp_path), seed=1, progress=False).routines
    found = outcome.targets["q1"]
    assert outcome.shots % (SHOTS_PER_BATCH + 2) == 0
    assert found.results["pi_amplitude"].value == pytest.approx(0.1, abs=1.5e-3)
    assert (found.status, found.message) == ("ok", "")
