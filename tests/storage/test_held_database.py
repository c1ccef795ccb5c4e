"""A notebook or a viewer holds runs.db, and the work goes on."""

import shutil
import sqlite3
import warnings
from contextlib import closing, contextmanager, suppress

import numpy as np
import pytest
from qcodes.dataset import connect, new_experiment
from qcodes.dataset.data_set import DataSet

from runs import SHOTS_PER_BATCH, before_batch, fail_in_batch, slow_lab, swap, through_qcodes
from ses_control import RunError, SesWarning, calibrate, list_runs, load_run, resume, run
from ses_control.calibration.offline import refit
from ses_control.storage import archive, database
from ses_control.storage.waiting import Waiting

EXPERIMENT = swap([1, 2], shots=2 * SHOTS_PER_BATCH, keep_iq=True)
LOCKS = {
    "open cursor": "SELECT * FROM sqlite_master",
    "writer": "BEGIN IMMEDIATE",
    "exclusive": "BEGIN EXCLUSIVE",
}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return run(EXPERIMENT, slow_lab(tmp_path_factory.mktemp("unbroken")), seed=7, progress=False)


@pytest.fixture
def setup(tmp_path, unbroken, monkeypatch):
    """Of a lab that has one run already."""
    monkeypatch.setattr(archive, "PASSING", 0)
    monkeypatch.setattr(database, "COMMIT", 0.01)
    shutil.copytree(unbroken.folder, tmp_path / "data")
    return slow_lab(tmp_path)


@contextmanager
def held(folder, lock="open cursor"):
    with closing(sqlite3.connect(folder / "runs.db", isolation_level=None)) as viewer:
        cursor = viewer.execute(LOCKS[lock])
        yield viewer
        cursor.close()


def assert_same(result, unbroken):
    assert result.complete
    assert result.histogram == unbroken.histogram
    assert np.array_equal(result.occupations, unbroken.occupations)
    assert np.array_equal(result.iq(), unbroken.iq())


def run_while_held(setup):
    with pytest.warns(SesWarning, match=r"Another program holds .*runs\.db.*waiting"):
        return run(EXPERIMENT, setup, seed=7, progress=False)


@pytest.mark.parametrize("lock", LOCKS)
def test_a_lock_that_outlasts_the_run_costs_nothing(setup, unbroken, lock):
    folder = setup.parent / "data"
    with held(folder, lock):
        result = run_while_held(setup)
        assert result.run_id == 2
        assert_same(result, unbroken)
        assert_same(load_run(1, setup), unbroken)
        listed = list_runs(setup)
    assert [entry.status for entry in listed] == ["complete"] * 2
    assert list_runs(setup) == listed
    assert not any((folder / "waiting").iterdir())
    first, second = (through_qcodes(folder, run_id) for run_id in (1, 2))
    assert first.equals(second)
    assert second.attrs["completed_timestamp"]
    assert second.attrs.keys() == first.attrs.keys()


def test_a_lock_in_the_middle_of_a_run_passes_without_a_word(setup, unbroken, monkeypatch):
    lock = held(setup.parent / "data")
    before_batch(monkeypatch, 2, lock.__enter__)
    before_batch(monkeypatch, 4, lambda: lock.__exit__(None, None, None))
    run(EXPERIMENT, setup, seed=7)
    assert through_qcodes(setup.parent / "data", 2).equals(through_qcodes(unbroken.folder))


def test_a_reader_that_is_only_passing_is_waited_for_at_the_end(setup, monkeypatch):
    lock = held(setup.parent / "data")
    before_batch(monkeypatch, 4, lock.__enter__)
    monkeypatch.setattr(archive, "PASSING", 600)
    monkeypatch.setattr(archive.time, "sleep", lambda _: lock.__exit__(None, None, None))
    run(EXPERIMENT, setup, seed=7)


def test_a_database_that_a_viewer_turned_to_wal_works_too(setup, unbroken):
    with closing(sqlite3.connect(setup.parent / "data" / "runs.db")) as viewer:
        viewer.execute("PRAGMA journal_mode = WAL")
    with held(setup.parent / "data", "writer"):
        assert_same(run_while_held(setup), unbroken)
    assert_same(load_run(2, setup), unbroken)


def test_a_run_that_stops_under_the_lock_resumes_under_it(setup, unbroken, monkeypatch):
    lock = held(setup.parent / "data")
    before_batch(monkeypatch, 2, lock.__enter__)
    fail_in_batch(monkeypatch, 4, KeyboardInterrupt())
    with suppress(KeyboardInterrupt):
        run(EXPERIMENT, setup, seed=7)
    assert load_run(2, setup).shots == 3 * SHOTS_PER_BATCH
    with pytest.warns(SesWarning, match="Another program holds"):
        assert_same(resume(setup=setup), unbroken)
    lock.__exit__(None, None, None)
    assert_same(load_run(2, setup), unbroken)


def test_a_file_that_was_merged_but_not_removed_is_not_merged_again(setup, unbroken, tmp_path):
    folder = setup.parent / "data"
    with held(folder):
        run_while_held(setup)
    shutil.copytree(folder / "waiting", tmp_path / "copy")
    list_runs(setup)
    shutil.copytree(tmp_path / "copy", folder / "waiting", dirs_exist_ok=True)
    with held(folder):
        assert_same(load_run(2, setup), unbroken)
    assert_same(load_run(2, setup), unbroken)


def test_a_damaged_file_is_named_and_resuming_fills_the_gap(setup, unbroken):
    with held(setup.parent / "data"):
        run_while_held(setup)
    third_batch = Waiting(setup.parent / "data").files()[-2]
    content = bytearray(third_batch.read_bytes())
    content[len(content) // 2] ^= 1
    third_batch.write_bytes(content)
    with pytest.warns(SesWarning, match="damaged or does not follow on"):
        assert load_run(2, setup).shots == 2 * SHOTS_PER_BATCH
    assert_same(resume(setup=setup), unbroken)


def test_only_the_run_whose_number_was_taken_gets_another(setup, unbroken):
    folder = setup.parent / "data"
    with held(folder):
        assert [run_while_held(setup).run_id for _ in range(2)] == [2, 3]
    with closing(connect(folder / "runs.db")) as other:
        DataSet(conn=other, exp_id=new_experiment("IV", "junction", conn=other).exp_id, name="IV")
    with pytest.warns(SesWarning, match="Run 2 is now run 4"):
        assert [entry.kind for entry in list_runs(setup)] == ["run", "other", "run", "run"]
    assert_same(load_run(4, setup), unbroken)


def test_nothing_is_read_past_a_writer_that_has_changed_the_file(setup, monkeypatch):
    monkeypatch.setattr(database, "PATIENCE", 0.05)
    with held(setup.parent / "data", "exclusive") as writer:
        writer.execute("PRAGMA cache_size = 1")
        writer.execute("UPDATE runs SET name = ?", ["x" * 10**6])
        with pytest.raises(RunError, match="in the middle of writing"):
            list_runs(setup)


def test_a_calibration_stops_resumes_and_is_fitted_again_under_the_lock(setup, monkeypatch):
    folder, plan = setup.parent / "data", setup.with_name("plan.yaml")
    plan.write_text("routines: [{routine: rabi, targets: [q1], settings: {shots: 40, points: 21}}]")
    fail_in_batch(monkeypatch, 2, KeyboardInterrupt())
    with held(folder, "exclusive"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Another program holds")
        with suppress(KeyboardInterrupt):
            calibrate(plan, setup, seed=1, progress=False)
        (outcome,) = calibrate(plan, setup, progress=False).routines
        assert (outcome.ok, outcome.run_id, outcome.version) == (True, 3, 1)
        assert refit(3, folder).targets == outcome.targets
    assert refit(3, folder).targets == outcome.targets
    assert not Waiting(folder).files()


def test_a_run_that_never_reached_the_database_resumes(setup, unbroken, monkeypatch):
    fail_in_batch(monkeypatch, 2, KeyboardInterrupt())
    with held(setup.parent / "data"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Another program holds")
        with pytest.raises(KeyboardInterrupt):
            run(EXPERIMENT, setup, seed=7, progress=False)
        resume(2, setup, progress=False)
    assert_same(load_run(2, setup), unbroken)
