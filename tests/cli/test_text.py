"""Whatever users name things, a terminal, a page, a plot and a spreadsheet get only text."""

import csv
import json
import sys
from pathlib import Path

import pytest

import ses_control
from labs import write_lab
from ses_control.core.text import only_text, terminal, visible

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs any bytes in a file's name")

NAME = "=\x1b]0;t\x07\x9b2J\r\u202e[b]<i>$\\x$"
SHOWN = r"=\x1b]0;t\x07\x9b2J\r\u202e[b]<i>$\x$"


def printed(outcome, status=0):
    text = outcome.stdout + outcome.stderr
    assert outcome.status == status, text
    assert visible(text, keep="\n\r") == text
    return text


def test_the_name_of_a_file_and_its_folder(ses):
    folder = Path(f"lab{NAME}")
    setup, experiment = write_lab(folder, 2), folder / f"{NAME}\udce9\n.yaml"
    assert SHOWN in printed(ses("run", experiment), 2)
    experiment.write_text("qubits: 2\nshots: 10")
    for command in (("run", experiment), ("runs",), ("show",), ("report", "-o", "run.html")):
        assert (SHOWN + r"\udce9\n" in printed(ses(*command, "--setup", setup))) ^ ("-o" in command)
    assert "<i>$" not in Path("run.html").read_text(encoding="utf-8")
    assert SHOWN in printed(ses("export", "-o", folder / "run.csv", "--setup", setup))
    with (folder / "run.csv").open(encoding="utf-8-sig") as file:
        assert list(csv.reader(file))[1][0].startswith("'=")
    assert "[b]<i>" in printed(ses("runs", NAME), 2)


def test_the_name_of_a_plans_entry(ses, capsys):
    setup = write_lab(Path("lab"), 2)
    entry = {"name": NAME, "routine": "readout", "targets": ["q1"], "settings": {"shots": 200}}
    Path("plan.yaml").write_text(json.dumps({"routines": [entry]}))
    assert SHOWN in printed(ses("calibrate", "plan.yaml", "--setup", setup, "--dry-run"))
    ses_control.calibrate("plan.yaml", setup, seed=1)
    assert SHOWN in capsys.readouterr().err
    for command in ("history", "runs"):
        assert SHOWN in printed(ses(command, "--setup", setup))


def test_errors_and_warnings_in_python(tmp_path):
    with pytest.raises(ses_control.InputError) as caught:
        ses_control.load_experiment(tmp_path / NAME)
    assert SHOWN in str(caught.value)
    assert str(ses_control.RunError(NAME)) == str(ses_control.SesWarning(NAME)) == SHOWN


def test_only_the_terminal_itself_can_be_drawn_on(capsys):
    with only_text():
        print(f"{NAME}\tθ")
        terminal(sys.stdout).write("\x1b[K")
    assert capsys.readouterr().out == f"{SHOWN}\tθ\n\x1b[K"
