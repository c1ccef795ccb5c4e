"""What `--watch` costs a run: on a terminal that is read, and on one that is stalled.

The simulated chip keeps its core busy, where instruments would leave it idle. "Run" lasts until the
last batch is stored; "command" adds the start and the last picture. Each figure is the best of its
rounds, as a ratio to the same run unwatched.
"""

import os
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
shots: 30000
"""
TIMED = """
import pathlib, sys, time
from ses_control.cli import main
from ses_control.running import run as module

def timed(*arguments, run=module.run, **options):
    wall, processor = time.perf_counter(), time.process_time()
    result = run(*arguments, **options)
    taken = time.perf_counter() - wall, time.process_time() - processor
    pathlib.Path("times").write_text("%f %f" % taken)
    return result

module.run = timed
sys.exit(main())
"""


def drain(master: int) -> None:
    with suppress(OSError):
        while os.read(master, 2**16):
            pass


def seconds(folder: Path, watch: bool, stalled: bool) -> list[float]:
    master, slave = os.openpty()
    termios.tcsetwinsize(master, (40, 140))
    if stalled:
        termios.tcflow(slave, termios.TCOOFF)
    reader = threading.Thread(target=drain, args=[master])
    reader.start()
    arguments = ["run", "sweep.yaml", "--setup", "setup.yaml", "--seed", "0", *["--watch"] * watch]
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-c", TIMED, *arguments],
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


if __name__ == "__main__":
    cases = {"unwatched": (False, False), "watched": (True, False), "stalled": (True, True)}
    with tempfile.TemporaryDirectory() as name:
        init_lab(folder := Path(name), qubits=3, chip="realistic", calibrated=True)
        (folder / "sweep.yaml").write_text(SWEEP)
        rounds = [[seconds(folder, *case) for case in cases.values()] for _ in range(ROUNDS)]
    best = np.min(rounds, axis=0)
    print(f"{'':10}{'run':>18}{'its processor time':>20}{'command':>18}")
    for case, times in zip(cases, best, strict=True):
        cells = (
            f"{own:.1f} s, ×{own / plain:.2f}" for own, plain in zip(times, best[0], strict=True)
        )
        print(f"{case:10}{{:>18}}{{:>20}}{{:>18}}".format(*cells))
