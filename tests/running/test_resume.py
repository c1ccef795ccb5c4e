import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from labs import edit
from runs import SHOTS_PER_BATCH, fail_in_batch, slow_lab, swap, through_qcodes
from ses_control import InputError, RunError, SesWarning, load_run, load_setup, resume, run
from ses_control.backend import batches
from ses_control.device.versions import CalibrationStore
from ses_instruments.mock.backend import MockBackend

EXPERIMENT = swap([1, 2, 3], shots=2 * SHOTS_PER_BATCH, keep_iq=True)

# `ses run`, with a trap laid in its fourth batch.
VICTIM = """
import itertools, os, sys, time
from ses_control.cli import main
from ses_control.storage import applying
from ses_instruments.mock.backend import MockBackend

def wait(*_):
    print("now", flush=True)
    time.sleep(100)

def spill_and_wait(connection, table, *_):
    # Half a transaction reaches the file, so that only the journal can undo it.
    connection.execute("PRAGMA cache_size = 1")
    connection.execute(f'INSERT INTO "{table}" (histogram) VALUES (?)', ["x" * 10**6])
    wait()

def fill_disk(*_):
    import resource
    resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize("data/runs.db"),) * 2)

owner, name, trap = {
    "playing": (MockBackend, "play", wait),
    "writing": (applying, "insert_many_values", spill_and_wait),
    "disk": (MockBackend, "play", fill_disk),
}[sys.argv[1]]
real, calls = getattr(owner, name), itertools.count(1)

def trapped(*arguments):
    if next(calls) == 4:
        trap(*arguments)
    return real(*arguments)

setattr(owner, name, trapped)
sys.exit(main(["run", "experiment.json", "--setup", "setup.yaml", "--seed", "7"]))
"""


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return run(EXPERIMENT, slow_lab(tmp_path_factory.mktemp("unbroken")), seed=7, progress=False)


@pytest.fixture
def setup(tmp_path, monkeypatch):
    """Of a run that failed in its fourth batch."""
    path = slow_lab(tmp_path)
    fail_in_batch(monkeypatch, 4, RunError("mock_awg1: The cable fell out."))
    with pytest.raises(RunError, match="ses resume 1 --data"):
        run(EXPERIMENT, path, seed=7)
    return path


@pytest.mark.skipif(sys.platform == "win32", reason="It takes POSIX signals and limits.")
@pytest.mark.parametrize(
    ("trap", "blow", "status", "message"),
    [
        ("playing", "SIGINT", 130, "Interrupted."),
        ("writing", "SIGKILL", -9, ""),
        ("disk", None, 1, "Make room on the disk"),
    ],
)
def test_a_real_process_loses_no_finished_batch(
    ses, tmp_path, unbroken, trap, blow, status, message
):
    slow_lab(tmp_path)
    (tmp_path / "experiment.json").write_text(EXPERIMENT.model_dump_json())
    with subprocess.Popen(
        [sys.executable, "-c", VICTIM, trap],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as victim:
        if blow:
            assert victim.stdout.readline() == "now\n"
            victim.send_signal(getattr(signal, blow))
        _, stderr = victim.communicate()
    assert victim.returncode == status
    assert message in stderr
    assert "Traceback" not in stderr
    assert ("ses resume 1" in stderr) == (blow != "SIGKILL")
    assert (tmp_path / "data" / "runs.db-journal").exists() == (blow == "SIGKILL")

    # A batch that the database did not take is not lost. The file may have had room for one more.
    stored = load_run(data="data").shots
    assert stored / SHOTS_PER_BATCH in {"playing": [3], "writing": [4], "disk": [4, 5]}[trap]
    assert through_qcodes(tmp_path / "data").part_shots.sum() == stored
    assert f"incomplete  {stored} of 1,194" in ses("runs", "--data", "data").stdout
    finished = ses("resume", "--data", "data", "--json").json
    assert finished["complete"]
    assert finished["occupations"] == unbroken.occupations.tolist()
    assert np.array_equal(load_run(data="data").iq(), unbroken.iq())


def test_an_incomplete_run_shows_what_it_has(ses, setup, unbroken):
    result = load_run(1, setup)
    assert not result.complete
    assert result.point_shots.tolist() == [398, 199, 0]
    assert np.array_equal(result.occupations[0], unbroken.occupations[0])
    assert result.occupations[1] == pytest.approx(result.ideal[1], abs=0.1)
    assert np.isnan(result.occupations[2]).all()
    assert result.histogram_at(2) == {}
    shown = ses("show", "--setup", setup)
    assert "INCOMPLETE, 597 of 1,194 shots" in shown.stdout
    assert "ses resume 1" in shown.stderr
    assert ses("show", "--setup", setup, "--json").json["occupations"][2] == [None, None]


def test_resuming_a_complete_run_plays_nothing(setup, monkeypatch):
    finished = resume(1, setup)
    resumed = json.loads(through_qcodes(finished.folder).attrs["ses_resumed"])
    assert [entry["after_shots"] for entry in resumed] == [597]
    monkeypatch.setattr(MockBackend, "open", lambda _: pytest.fail("It connected."))
    with pytest.warns(SesWarning, match="Run 1 is complete"):
        assert resume(setup=setup).histogram == finished.histogram


def test_a_run_that_failed_at_once_and_had_no_setup_resumes(ses, tmp_path, monkeypatch):
    fail_in_batch(monkeypatch, 1, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        run(swap(), seed=3)
    assert not through_qcodes(tmp_path / "ses-data").attrs["completed_timestamp"]
    for command in (["show"], ["report"], ["export", "-o", "a.nc"], ["export", "-o", "a.csv"]):
        assert ses(*command).status == 0
    assert resume().histogram == run(swap(), seed=3).histogram


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("readout: 1 us", "readout: 2 us", "timing.readout was 1e-06, is 2e-06"),
        ("  couplers:\n", "  couplers:\n    c1_2: {limit: 0.4}\n", "c1_2.limit was 0.5, is 0.4"),
        ("  couplers:\n", "  couplers:\n    c1_2: {dead: true}\n", "c1_2 is now marked dead"),
    ],
)
def test_other_conditions_are_refused(setup, old, new, message):
    edit(setup, old, new)
    with pytest.raises(InputError, match=message):
        resume(1, setup)
    assert load_run(1, setup).shots == 597


def test_a_newer_calibration_is_named_and_not_used(setup, unbroken):
    CalibrationStore(setup).add(load_setup(setup).device, {"c1_2.zero": 0.02}, "test")
    with pytest.warns(SesWarning, match=r"c1_2.zero was 0.0, is 0.02.*calibration version 0"):
        result = resume(1, setup)
    assert result.histogram == unbroken.histogram
    assert "has changed" in result.notes[0]
    assert run(swap(), setup, shots=1).setup.calibration == 1


def test_other_waveforms_or_batches_are_refused(setup, monkeypatch):
    monkeypatch.setitem(batches.HOST_CAPACITY, batches.HOST_IQ, 100)
    with pytest.raises(InputError, match="no longer come out as they did"):
        resume(1, setup)


def test_a_lab_that_has_moved_needs_its_setup_named(setup, tmp_path):
    moved = setup.rename(tmp_path / "moved.yaml")
    with pytest.raises(InputError, match=r"which is gone\. Give it with --setup"):
        resume(data=tmp_path / "data")
    assert resume(setup=moved).complete
