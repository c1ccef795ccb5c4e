"""What `--watch` costs a run: on a terminal that is read, and on one that is stalled.

First each batch also waits out its lab time, as on instruments. Then the simulated chip keeps its
core busy, which needs a second idle core for a fair wall time. "Run" lasts until the last batch is
stored; "command" adds the start and the last picture. Each figure is the best of its rounds, as a
ratio to the same run unwatched.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import termios
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from ses_control import init_lab

ROUNDS = 3
SWEEP = """
program: [{K: [[0, 0.2, 0], [0.2, 0, 0.1], [0, 0.1, 0]], t_qc: 25 ns}]
sweep:
  - {vary: element, element: [1, 1], start: -0.8, stop: 0.8, points: 25}
  - {vary: t_qc, start: 0 ns, stop: 80 ns, points: 33}
"""
TIMED = """
import pathlib, sys, time
from ses_control.cli import main
from ses_control.running import run as module
from ses_instruments.mock.backend import MockBackend

def timed(*arguments, run=module.run, **options):
    wall, processor = time.perf_counter(), time.process_time()
    result = run(*arguments, **options)
    taken = time.perf_counter() - wall, time.process_time() - processor
    pathlib.Path("times").write_text("%f %f" % taken)
    return result

def paced(backend, parts, rng, play=MockBackend.play):
    time.sleep(float(sys.argv[1]) * sum(part.shots for part in parts))
    return play(backend, parts, rng)

module.run, MockBackend.play = timed, paced
sys.exit(main(sys.argv[2:]))
"""


def drain(master: int) -> None:
    with suppress(OSError):
        while os.read(master, 2**16):
            pass


def seconds(folder: Path, wait: float, shots: int, watch: bool, stalled: bool) -> list[float]:
    shutil.rmtree(folder / "data", ignore_errors=True)  # so that no case has the larger database
    master, slave = os.openpty()
    termios.tcsetwinsize(master, (40, 140))
    if stalled:
        termios.tcflow(slave, termios.TCOOFF)
    reader = threading.Thread(target=drain, args=[master])
    reader.start()
    arguments = ["run", "sweep.yaml", "--setup", "setup.yaml", "--seed", "0", *["--watch"] * watch]
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-c", TIMED, str(wait), *arguments, "--shots", str(shots)],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=slave,
        env=os.environ | {"TERM": "xterm-256color"},
        check=True,
    )
    whole = time.perf_counter() - start
    os.close(slave)
    reader.join()
    os.close(master)
    return [*map(float, (folder / "times").read_text().split()), whole]


def compare(title: str, wait: float, shots: int) -> None:
    """`wait` is the seconds that each shot is waited for."""
    cases = {"unwatched": (False, False), "watched": (True, False), "stalled": (True, True)}
    with tempfile.TemporaryDirectory() as name:
        init_lab(folder := Path(name), qubits=3, chip="realistic", calibrated=True)
        (folder / "sweep.yaml").write_text(SWEEP)
        if wait:
            setup = folder / "setup.yaml"
            setup.write_text(setup.read_text().replace("timing:", "timing:\n  longest_batch: 2 s"))
        rounds = [
            [seconds(folder, wait, shots, *case) for case in cases.values()] for _ in range(ROUNDS)
        ]
    best = np.min(rounds, axis=0)
    print(f"{title:12}{'run':>20}{'its processor time':>20}{'command':>20}")
    for case, times in zip(cases, best, strict=True):
        cells = (
            f"{own:.1f} s, ×{own / plain:.2f}" for own, plain in zip(times, best[0], strict=True)
        )
        print(f"{case:12}" + "".join(cell.rjust(20) for cell in cells), flush=True)


if __name__ == "__main__":
    compare("In lab time", 200e-6, 150)
    compare("Flat out", 0.0, 30_000)
