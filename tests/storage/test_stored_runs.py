import json
import sqlite3
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from qcodes.dataset.data_set import DataSet

from labs import make_lab
from runs import PAPER, fail_in_batch, slow_lab, swap, through_qcodes
from ses_control import (
    Experiment,
    InputError,
    RunError,
    list_runs,
    load_experiment,
    load_run,
    run,
)
from ses_control.readout import Histogram, classify
from ses_control.storage import data_folder, new_dataset, open_database, transaction

pytestmark = pytest.mark.usefixtures("ses")


def test_qcodes_alone_finds_everything_about_a_run(tmp_path):
    result = run(PAPER, make_lab(tmp_path, 5), seed=11)
    stored = through_qcodes(tmp_path / "data")
    assert np.array_equal(stored.occupation, result.occupations)
    assert np.array_equal(stored.occupation_high, result.intervals[:, 1])
    assert json.loads(stored.histogram.item()) == result.histogram
    tags = stored.attrs
    assert (tags["ses_seed"], tags["ses_format"], tags["ses_calibration"]) == (11, 2, 0)
    assert tags["ses_version"] == version("ses-control")
    assert tags["completed_timestamp"]
    assert Experiment(**json.loads(tags["ses_experiment"])) == load_experiment(PAPER)
    steps = json.loads(tags["ses_program"])["components"][0]["steps"]
    assert [step["theta"] for step in steps] == pytest.approx([1.0848, 1.8972, 1.0848], abs=1e-4)
    assert json.loads(tags["ses_device"])["g_max"] == 50e6
    awg = json.loads(tags["snapshot"])["station"]["instruments"]["mock_awg1"]
    assert awg["parameters"]["sample_rate"]["value"] == 1e9


def test_qcodes_opens_two_sweeps_whole_and_cut_short(tmp_path, monkeypatch):
    sweeps = [{"vary": "amplitude", "values": [1, 0.5]}, {"vary": "theta", "values": [3, 1, 2]}]
    experiment = swap(shots=150, observable=np.diag([1, -1])).replace(sweep=sweeps)
    whole = run(experiment, slow_lab(tmp_path), seed=0)
    fail_in_batch(monkeypatch, 5, RunError("stop"))
    with pytest.raises(RunError):
        run(experiment, tmp_path / "setup.yaml", seed=0)
    stored, short = (through_qcodes(whole.folder, run_id) for run_id in (1, 2))
    assert stored.occupation.dims == ("amplitude", "theta", "qubit")
    assert stored.theta.attrs["units"] == "rad"
    assert np.array_equal(stored.occupation, whole.occupations)
    assert stored.expectation.values == pytest.approx(whole.expectation.value)
    assert np.array_equal(short.occupation.sel(amplitude=0.5, theta=3), whole.occupations[1, 0])
    assert short.occupation.sel(amplitude=0.5, theta=2).isnull().all()


def test_iq_points_are_kept_on_request_only(tmp_path):
    setup = slow_lab(tmp_path, chip="realistic", calibrated=True)
    result = run(swap([1, 4], shots=250), setup, seed=0, keep_iq=True)
    assert result.iq().shape == (500, 2)
    assert np.array_equal(result.iq(1), result.iq()[250:])
    bits = classify(result.iq(1), result.setup.device)
    assert Histogram.of(bits).as_dict() == result.histogram_at(1)
    assert np.array_equal(through_qcodes(result.folder).iq_q2.sel(point=1), result.iq(1)[:, 1])
    with pytest.raises(InputError, match="kept no IQ points"):
        run(swap(), shots=10).iq()


def test_where_data_go(tmp_path):
    setup = make_lab(tmp_path, 2)
    assert data_folder(setup) == data_folder(setup.path) == tmp_path / "data"
    assert data_folder(None) == Path("ses-data")
    odd = tmp_path / "mesures d'été #1 100%25"
    run(swap(), setup, data=odd)
    assert (odd / "runs.db").exists()
    assert load_run(data=odd).complete


def test_other_datasets_are_listed_and_named_for_what_they_are(ses):
    with open_database(Path("ses-data")) as connection:
        with transaction(connection):
            ramsey = new_dataset(connection, "ramsey", "calibration", {})
        DataSet(conn=connection, exp_id=ramsey.exp_id, name="IV curve")
    assert "holds no run of an experiment" in ses("show").stderr
    run(swap())
    listed = ses("runs", "--json").json["runs"]
    assert [(each["kind"], each["name"], each["shots"]) for each in listed] == [
        ("calibration", "ramsey", None),
        ("other", "IV curve", None),
        ("run", "experiment", 10_000),
    ]
    for command in (["show"], ["resume"], ["export", "-o", "a.csv"]):
        outcome = ses(*command, 1)
        assert outcome.status == 2
        assert "Run 1 is the raw data of a calibration" in outcome.stderr
    assert "no experiment of ses-control" in ses("show", 2).stderr
    assert "There is no run 4. The ids go up to 3" in ses("show", 4).stderr


def test_a_missing_or_damaged_database_is_one_message(ses, tmp_path):
    assert "There are no runs in nowhere" in ses("runs", "--data", "nowhere").stderr
    assert not (tmp_path / "nowhere").exists()
    (tmp_path / "runs.db").write_text("These are not the data you are looking for." * 9)
    outcome = ses("run", PAPER, "--data", ".")
    assert outcome.status == 1
    assert "runs.db: file is not a database. Check the file" in outcome.stderr


def test_a_later_format_is_refused(tmp_path):
    run(swap(), data=tmp_path)
    with closing(sqlite3.connect(tmp_path / "runs.db")) as connection, connection:
        connection.execute("UPDATE runs SET ses_format = 3")
    assert list_runs(data=tmp_path)[0].shots is None
    with pytest.raises(InputError, match=r"stored in format 3.*Upgrade ses-control"):
        load_run(data=tmp_path)


@pytest.mark.parametrize(
    "damage",
    [
        'DROP TABLE "results-1-1"',
        "UPDATE runs SET ses_experiment = substr(ses_experiment, 1, 40) WHERE run_id = 1",
        "UPDATE runs SET ses_device = NULL WHERE run_id = 1",
        "UPDATE runs SET ses_format = 'x' WHERE run_id = 1",
        "UPDATE runs SET name = CAST(x'ff' AS TEXT) WHERE run_id = 1",
    ],
)
def test_a_damaged_run_is_marked_and_hides_no_other(ses, tmp_path, damage):
    for _ in range(2):
        run(swap(shots=10), data=tmp_path)
    with closing(sqlite3.connect(tmp_path / "runs.db")) as connection, connection:
        connection.execute(damage)
    assert [entry.status for entry in list_runs(data=tmp_path)] == ["damaged", "complete"]
    assert load_run(data=tmp_path).complete
    assert ses("show", 1, "--data", tmp_path).stderr.startswith("Error: Run 1 is damaged (")
