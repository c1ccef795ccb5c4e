"""Lab folders that earlier releases wrote open whole. write_lab.py says how they were made."""

import json
import runpy
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

from ses_control import list_runs, load_run, load_setup, resume, waveforms
from ses_control.backend import batches
from ses_control.calibration.plan import load_plan

HERE = Path(__file__).parent


@pytest.fixture(params=["format_1", "format_2"])
def release(request, ses, tmp_path):
    """The current folder becomes a copy of its lab."""
    shutil.copytree(HERE / request.param, tmp_path, dirs_exist_ok=True)
    return request.param


@pytest.fixture
def as_read(release):
    return json.loads(Path("as_read.json").read_text())


def test_the_runs_read_as_they_did(ses, as_read):
    listed = [[each.kind, each.name, each.complete, each.shots] for each in list_runs(data="data")]
    assert listed == as_read["entries"]
    for run_id, then in as_read["runs"].items():
        now = load_run(int(run_id), data="data")
        assert (now.histogram, now.forecast) == (then["histogram"], then["forecast"])
        assert now.point_shots.tolist() == then["point_shots"]
        np.testing.assert_allclose(now.occupations, then["occupations"], atol=1e-6)
        assert (now.expectation and list(now.expectation)) == then["expectation"]
        if "unitary" in then:
            assert now.unitary.view(float).tolist() == then["unitary"]
        for command in (["show"], ["show", "--json"], ["export", "-o", "a.csv"]):
            assert ses(*command, run_id, "--data", "data").status == 0
    assert load_run(3, data="data").iq().shape == (150, 2)
    assert ses("report", 3, "--data", "data").status == 0


def test_the_setup_its_calibration_and_its_plan_open(ses, as_read):
    setup = load_setup("setup.yaml")
    assert setup.device.column("pi_amplitude").tolist() == as_read["pi_amplitudes"]
    assert load_plan(Path("calibrate.yaml"), setup.device)
    versions = ses("history", "--setup", "setup.yaml", "--json").json["versions"]
    assert [(each["source"], each["run_id"]) for each in versions] == [("rabi", 1), ("again", 2)]
    fitted = ses("refit", 1, "--data", "data", "--json").json["targets"]["q1"]
    assert fitted["pi_amplitude_v"] == pytest.approx(as_read["pi_amplitudes"][0], abs=3e-4)
    assert ses("rollback", 1, "--setup", "setup.yaml", "--json").json == {"version": 3}


def test_the_interrupted_run_resumes(release, monkeypatch):
    before = load_run(data="data")
    assert before.status == "incomplete"
    with warnings.catch_warnings():
        # Its waveforms and batches need not be today's.
        warnings.filterwarnings("ignore", ".*this release's waveforms")
        monkeypatch.setitem(batches.HOST_CAPACITY, batches.HOST_IQ, 300)
        after = resume(setup="setup.yaml", progress=False)
    assert after.point_shots.tolist() == [300] * 3
    assert np.array_equal(after.occupations[0], before.occupations[0])
    assert after.occupations == pytest.approx(after.ideal, abs=0.1)


def test_a_waveform_file_has_the_arrays_that_it_had(release):
    waveforms("experiment.yaml", "setup.yaml").save("now.npz")
    with np.load("shot.npz") as then, np.load("now.npz") as now:
        assert now["flux_lines"].tolist() == then["flux_lines"].tolist()
        for name in then:
            assert (now[name].dtype, now[name].shape[:-1]) == (
                then[name].dtype,
                then[name].shape[:-1],
            )
        for name in ("format", "sample_rate_hz", "drive_frequency_hz", "readout_frequency_hz"):
            assert now[name] == pytest.approx(then[name])
        for name in ("detuning_hz", "coupling_hz"):
            assert now[name].sum(-1) == pytest.approx(then[name].sum(-1), rel=1e-3)


def test_a_program_for_the_first_release_runs(release):
    runpy.run_path(shutil.copy(HERE / "program.py", "."), run_name="__main__")
    assert load_setup("setup.yaml").calibration == 3
