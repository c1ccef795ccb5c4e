"""The plan that `ses init` writes, on chips that played no part in developing it.

Usage: calibration.py [QUBITS [SEED ...]]. The default is ten chips of 5 qubits; it takes about
ten minutes, and three chips of 9 qubits take twice that.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import ses_control as ses
from calibrating import true_infidelity

FIRST_SEED = 1001
SHOT_PERIOD = 200e-6


def calibrated(qubits, seed):
    with tempfile.TemporaryDirectory() as folder:
        setup = ses.init_lab(folder, qubits, chip="realistic", seed=seed)
        start = time.perf_counter()
        done = ses.calibrate(setup.with_name("calibrate.yaml"), setup, seed=seed, progress=False)
        seconds = time.perf_counter() - start
        infidelity = true_infidelity(done.setup, unitaries=10)
    checked = done.routines[-1].targets["chip"].summary({"infidelity": ""})
    print(
        f"seed {seed}: ok = {done.ok}, true {infidelity:.1e}, {seconds:.0f} s; {checked}",
        file=sys.stderr,
    )
    return infidelity, done.shots, seconds, done.ok


if __name__ == "__main__":
    qubits, *seeds = map(int, sys.argv[1:] or ["5"])
    seeds = seeds or range(FIRST_SEED, FIRST_SEED + (10 if qubits <= 5 else 3))
    with threadpool_limits(1):
        infidelity, shots, seconds, ok = np.array([calibrated(qubits, seed) for seed in seeds]).T
    print("| n | Passed | Median infidelity | Worst | Shots | Median time | Worst | Of lab time |")
    print("|---|---|---|---|---|---|---|---|")
    print(
        f"| {qubits} | {ok.sum():.0f} of {len(ok)} | {np.median(infidelity):.1e} "
        f"| {infidelity.max():.1e} | {shots.max():.2e} | {np.median(seconds):.0f} s "
        f"| {seconds.max():.0f} s | {np.median(seconds / (shots * SHOT_PERIOD)):.1%} |"
    )
