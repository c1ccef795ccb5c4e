"""A run or calibration that is still playing is shown as such."""

import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest

from runs import SHOTS_PER_BATCH, before_batch, slow_lab, swap
from ses_control import RunError, calibrate, load_run, resume, run
from ses_control.storage import activity


def test_a_playing_run_is_running_and_cannot_be_resumed(ses, tmp_path, monkeypatch):
    setup, seen = slow_lab(tmp_path), []

    def look():
        seen.extend(ses("runs", "--setup", setup, "--json").json["runs"])
        assert " running, " in ses("runs", "--setup", setup).stdout
        assert load_run(1, setup).status.endswith(" s left")
        with pytest.raises(RunError, match=r"Run 1 is still running, .* left\. Let it finish"):
            resume(setup=setup)

    before_batch(monkeypatch, 2, look)
    result = run(swap(shots=3 * SHOTS_PER_BATCH), setup)
    assert [(each["running"], each["complete"], each["shots"]) for each in seen] == [
        (True, False, SHOTS_PER_BATCH)
    ]
    assert (result.status, result.time_left) == ("complete", None)
    assert not any((result.folder / "running").iterdir())


def test_a_calibration_is_running_even_before_it_has_data(ses, tmp_path, monkeypatch):
    setup, plan, seen = slow_lab(tmp_path), tmp_path / "plan.yaml", []
    plan.write_text("routines: [{routine: rabi, targets: [q1], settings: {shots: 40, points: 21}}]")
    for batch in (1, 2):
        before_batch(monkeypatch, batch, lambda: seen.append(ses("runs", "--setup", setup).stdout))
    calibrate(plan, setup, seed=1)
    assert "The calibration plan.yaml is running, 8" in seen[0]  # 840 shots of 0.1 s
    assert "calibration  running, " in seen[1]
    assert "running" not in ses("runs", "--setup", setup).stdout


def test_the_time_left_follows_the_pace_so_far(tmp_path, monkeypatch):
    now = 0
    monkeypatch.setattr(activity, "time", SimpleNamespace(time=lambda: now, monotonic=lambda: now))

    def left():
        return activity.activities(tmp_path)[0].time_left

    with activity.announced(tmp_path, "run", "a") as announcement:
        announcement.expect(100)
        announcement.begin(10)
        assert left() == 100
        now = 20
        announcement.begin(10)
        now = 25
        assert left() == 2 * 90 - 5
        now = 1000
        assert left() == pytest.approx(2 * 80, abs=2)


def test_two_writers_that_no_lock_keeps_apart_do_not_mix_their_shots(tmp_path, monkeypatch):
    """As when one is of an earlier release."""

    def intrude():
        with closing(sqlite3.connect(tmp_path / "runs.db")) as other, other:
            other.execute('INSERT INTO "results-1-1" (part_shots) VALUES (5)')

    before_batch(monkeypatch, 1, intrude)
    with pytest.raises(RunError, match="Another process is adding shots to run 1"):
        run(swap(), data=tmp_path)
    assert load_run(data=tmp_path).shots == 5
