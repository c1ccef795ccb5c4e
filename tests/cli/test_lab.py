import pytest

from labs import edit
from ses_instruments.mock.backend import MockBackend


@pytest.mark.parametrize("qubits", [2, 13])
def test_what_init_writes_runs(ses, qubits):
    assert ses("init", "my läb", "--qubits", qubits).status == 0
    result = ses(
        "run", "my läb/experiment.yaml", "--setup", "my läb/setup.yaml", "--seed", 0, "--json"
    ).json
    assert result["occupations"] == pytest.approx(result["ideal"], abs=0.02)
    assert result["simulated"]


def test_the_plan_for_an_ideal_chip_passes(ses):
    ses("init", "lab", "--qubits", 2)
    done = ses("calibrate", "lab/calibrate.yaml", "--setup", "lab/setup.yaml", "--seed", 0)
    assert done.status == 0, done.stderr
    assert "Report: " in done.stdout


def test_init_overwrites_nothing(ses, tmp_path):
    (tmp_path / "experiment.yaml").write_text("mine")
    done = ses("init", ".", "--qubits", 2)
    assert done.status == 2
    assert "experiment.yaml exists already" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["experiment.yaml"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--qubits", 1], "2 to 256 qubits, not 1"),
        (["--qubits", 10**6], "2 to 256 qubits"),
        (["--qubits", 41, "--chip", "realistic"], "up to 40 qubits"),
        (["--qubits", 2, "--backend", "zi"], "no backend 'zi'"),
    ],
)
def test_init_refuses_what_it_cannot_make(ses, arguments, message):
    done = ses("init", "lab", *arguments)
    assert done.status == 2
    assert message in done.stderr


def test_check_names_the_instruments_and_sets_no_output(ses, monkeypatch):
    for method in ("set_biases", "play"):
        monkeypatch.setattr(MockBackend, method, lambda *_: pytest.fail("An output was touched."))
    ses("init", "lab", "--qubits", 3, "--chip", "realistic")
    found = ses("check", "--setup", "lab/setup.yaml", "--json").json
    assert found["instruments"]["mock_awg1"] == "MockAWG"


def test_check_finds_a_limit_that_a_program_would_hit(ses, tmp_path):
    ses("init", "lab", "--qubits", 3)
    edit(tmp_path / "lab" / "setup.yaml", "limit: 500 mV", "limit: 130 mV")
    done = ses("check", "--setup", "lab/setup.yaml")
    assert done.status == 2
    assert "beyond its limit of ±130 mV" in done.stderr
