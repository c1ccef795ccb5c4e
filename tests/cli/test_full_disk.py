"""No command that fails to write harms the file that was there."""

import errno
import os

import pytest

from labs import write_lab
from runs import swap
from ses_control import run

COMMANDS = [
    "export --data data -o out.csv",
    "export --data data -o out.nc",
    "report --data data -o out.html",
    "report --data data -o out.svg",
    "waveforms swap.json -o out.npz",
    "waveforms swap.json -o out.png",
    "rollback 0 --setup setup.yaml",
    "init . --qubits 2",
]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path: path.read_bytes() for path in files}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_full_disk_changes_nothing(ses, tmp_path, monkeypatch, command):
    def sync(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    words = command.split()
    (tmp_path / "swap.json").write_text(swap().model_dump_json())
    if "--data" in words:
        run(swap(shots=10), data="data")
    if "--setup" in words:
        write_lab(tmp_path, 2)
    if "-o" in words:
        (tmp_path / words[-1]).write_text("earlier")
    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", sync)
    outcome = ses(*words)
    assert outcome.status == 1
    assert "No space left on device" in outcome.stderr
    assert contents(tmp_path) == before
