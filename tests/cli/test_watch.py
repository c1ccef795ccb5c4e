"""The viewer is a process, so these run `ses` on a real pseudo-terminal."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from rich.text import Text

from runs import slow_lab
from ses_control import load_run
from ses_control.cli.watching.screen import ENTER, LEAVE, Screen

termios = pytest.importorskip("termios")

SWEEP = """
program: [{K: [[0, 1], [1, 0]], t_qc: 2 ns}]
sweep: {vary: t_qc, values: [1 ns, 2 ns, 3 ns, 4 ns]}
shots: 150
"""
# Each batch waits for a file, so that the test decides when the run goes on.
GATED = """
import fcntl, itertools, pathlib, sys, termios, time, warnings
from ses_control.cli import main
from ses_instruments.mock.backend import MockBackend

fcntl.ioctl(2, termios.TIOCSCTTY, 0)
play, batches = MockBackend.play, itertools.count(1)

def gated(*arguments):
    gate = pathlib.Path(f"go-{next(batches)}")
    warnings.warn(f"before {gate} \\x1b[31m")
    while not gate.exists():
        time.sleep(0.02)
    return play(*arguments)

MockBackend.play = gated
sys.exit(main())
"""


class Terminal:
    def __init__(self, *arguments):
        self.master, self.slave = os.openpty()
        termios.tcsetwinsize(self.master, (24, 80))
        os.set_blocking(self.master, False)
        self.seen = b""
        self.process = subprocess.Popen(
            [sys.executable, "-c", GATED, *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=self.slave,
            start_new_session=True,
            env=os.environ | {"TERM": "xterm-256color", "LC_ALL": "C.UTF-8", "NO_COLOR": ""},
        )

    def expect(self, pattern):
        """Returns what came up to it."""
        deadline = time.monotonic() + 90
        while not (found := re.search(pattern.encode(), self.seen)):
            assert time.monotonic() < deadline, self.seen[-3000:].decode(errors="replace")
            try:
                self.seen += os.read(self.master, 2**16)
            except BlockingIOError:
                time.sleep(0.02)
        before, self.seen = self.seen[: found.end()], self.seen[found.end() :]
        return before.decode()

    def result(self):
        output, _ = self.process.communicate(timeout=90)
        assert self.process.returncode == 0
        return json.loads(output)


def go(*batches):
    for batch in batches:
        Path(f"go-{batch}").touch()


@pytest.fixture
def terminal(ses, tmp_path):
    (tmp_path / "sweep.yaml").write_text(SWEEP)
    setup = slow_lab(tmp_path)
    started = Terminal("run", "sweep.yaml", "--setup", setup, "--seed", 1, "--watch", "--json")
    with started.process:
        yield started
        if started.process.poll() is None:
            os.killpg(started.process.pid, signal.SIGKILL)
    for descriptor in filter(None, (started.master, started.slave)):
        os.close(descriptor)


def test_a_sweep_fills_in_and_outlasts_a_terminal_that_is_resized_stalls_and_closes(ses, terminal):
    assert ENTER in terminal.expect(r"Warning: before go-1 \\x1b\[31m")
    go(1)
    terminal.expect(r"150 of 600 shots(?s:.)*t_qc \(ns\)(?s:.)*shot noise alone")
    termios.tcsetwinsize(terminal.master, (40, 140))
    frame = terminal.expect("(─|┬){120}").rpartition("\x1b[1;1H")[2]
    assert frame.count("●") == 2  # one point of each qubit

    termios.tcflow(terminal.slave, termios.TCOOFF)
    go(2, 3)
    deadline = time.monotonic() + 90
    while load_run(1, "setup.yaml").shots < 450:
        assert time.monotonic() < deadline
        time.sleep(0.1)
    os.close(terminal.master)
    terminal.master = None
    go(4)
    plain = ses("run", "sweep.yaml", "--setup", "setup.yaml", "--seed", 1, "--json").json
    assert terminal.result()["occupations"] == plain["occupations"]


def test_only_changed_rows_are_sent_and_the_terminal_is_given_back(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    master, slave = os.openpty()
    with os.fdopen(master, "rb", 0) as reader, os.fdopen(slave, "w") as stream:
        screen = Screen(stream)
        for second in ("one", "two"):
            screen.show([Text("heading"), Text(second)])
        screen.close()
        screen.show([Text("late")])
        print("end", end="", file=stream, flush=True)
        seen = ""
        while not seen.endswith("end"):
            seen += reader.read(2**16).decode()
    assert seen.startswith(ENTER)
    assert seen.endswith(f"\x1b[2;1Htwo\x1b[K{LEAVE}end")
    assert seen.count("heading") == 1
