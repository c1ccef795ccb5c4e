import errno
import json
import os
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

from ses_control import experiment
from ses_control.cli.output import print_json
from ses_control.core.errors import InputError, RunError

PAPER = Path(__file__).parents[2] / "configs" / "experiments" / "paper.yaml"


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, env=os.environ | environment, timeout=120)


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (InputError("Too long."), 2, "Error: Too long."),
        (RunError("awg1 is silent."), 1, "Error: awg1 is silent."),
        (OSError(errno.ENOSPC, "No space left", "runs.db"), 1, "Error: runs.db: No space left."),
        (BrokenPipeError("awg1 hung up."), 1, "Error: awg1 hung up."),
        (KeyboardInterrupt(), 130, "Interrupted."),
    ],
)
def test_failures_end_with_a_message_and_their_notes(ses, monkeypatch, error, status, message):
    def fail(_):
        error.add_note("Run 3 can be resumed.")
        raise error

    monkeypatch.setattr(experiment, "load_experiment", fail)
    outcome = ses("compile", "e.yaml")
    assert (outcome.status, outcome.stderr) == (status, f"{message}\nRun 3 can be resumed.\n")
    assert not outcome.stdout.strip()


def test_sigterm_unwinds_like_ctrl_c(ses, monkeypatch):
    def work(_):
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt as interrupt:
            interrupt.add_note("Outputs are off.")
            raise

    before = signal.getsignal(signal.SIGTERM)
    monkeypatch.setattr(experiment, "load_experiment", work)
    outcome = ses("compile", "e.yaml")
    assert (outcome.status, outcome.stderr) == (143, "Terminated.\nOutputs are off.\n")
    assert signal.getsignal(signal.SIGTERM) is before


def test_version_and_usage(ses):
    assert ses("--version").stdout == f"ses-control {version('ses-control')}\n"
    assert ses("compile", "--nonsense").status == 2


def test_json_has_no_nan(capsys):
    print_json({"θ": np.array([1, np.nan]), "n": (np.int64(2), np.inf), "file": Path("a")})
    assert json.loads(capsys.readouterr().out) == {"θ": [1, None], "n": [2, None], "file": "a"}


def test_signs_are_spelled_out_in_windows_1252(tmp_path):
    (tmp_path / "θ.yaml").write_text("program: [{hamiltonian: [[0, 1], [1, 0]], time: 2 ns}]")
    done = python("-m", "ses_control", "compile", tmp_path / "θ.yaml", PYTHONIOENCODING="cp1252")
    assert done.returncode == 2
    assert b"theta.yaml, line 1" in done.stderr
    assert b"exp(-iHt) with hbar = 1" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], {"qcodes", "numpy", "pydantic"}), (["compile", PAPER], {"qcodes", "numba"})],
)
def test_quick_commands_import_nothing_heavy(arguments, unwanted):
    done = python("-X", "importtime", "-m", "ses_control", *arguments)
    imported = {line.split("|")[-1].strip() for line in done.stderr.decode().splitlines()}
    assert done.returncode == 0
    assert "typer" in imported
    assert not imported & unwanted
