"""The plan that `ses init` writes, on chips that played no part in developing it.

Usage: calibration.py [CASE [SEED ...]]. Without a case it runs them all, in about two hours.

The figures are the coherent process infidelity on the true chip, averaged over ten Haar unitaries
or random steps of 50 ns. They are up to one phase for each qubit that is the same in all programs;
where the qubits idle together, that is a sign. What `verify` said goes to standard error.
"""

import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import ses_control as ses
from calibrating import true_infidelity, true_step_infidelity

PROGRAMS = 10
CASES = {
    "gmon": ("gmon, complete graph of 5", range(3001, 3006), {"qubits": 5, "chip": "gmon"}),
    "cold_gmon": (
        "gmon, chain of 3, from cold",
        range(2001, 2007),
        {"qubits": 3, "chip": "gmon", "graph": "chain", "cold": True},
    ),
    "cold_gmon_grid": (
        "gmon, 2 × 2, from cold",
        range(2001, 2007),
        {"qubits": 4, "chip": "gmon", "graph": "grid:2x2", "cold": True},
    ),
    "transmon": (
        "transmon, 3 × 3, from cold",
        range(2001, 2004),
        {"qubits": 9, "chip": "transmon", "graph": "grid:3x3", "cold": True},
    ),
    "realistic": (
        "realistic, complete graph of 5",
        range(2001, 2004),
        {"qubits": 5, "chip": "realistic"},
    ),
    "sixteen": ("realistic, complete graph of 16", [2001], {"qubits": 16, "chip": "realistic"}),
}


class Score(NamedTuple):
    ok: bool
    haar: float
    step: float
    shots: int
    seconds: float


def calibrated(seed, qubits, **chip):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", ses.SesWarning)
        setup = ses.init_lab(folder, qubits, seed=seed, **chip)
        start = time.process_time()
        done = ses.calibrate(setup.with_name("calibrate.yaml"), setup, seed=seed, progress=False)
        seconds = time.process_time() - start
        try:
            true = [each(done.setup, PROGRAMS) for each in (true_infidelity, true_step_infidelity)]
        except ses.InputError:
            true = [1.0, 1.0]
    checked = done.routines[-1].targets["chip"].summary({"infidelity": "", "step_infidelity": ""})
    failed = [routine.name for routine in done.routines if not routine.ok]
    print(
        f"seed {seed}: true {true[0]:.1e} and {true[1]:.1e}, {done.shots:.3g} shots, "
        f"{seconds:.0f} s, not accepted {failed}; {checked}",
        file=sys.stderr,
    )
    return Score(done.ok, *true, done.shots, seconds)


def row(case, seeds):
    title, held_out, lab = CASES[case]
    seeds = seeds or held_out
    ok, haar, step, shots, seconds = np.array([calibrated(seed, **lab) for seed in seeds]).T
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return (
        f"| {title} | {ok.sum():.0f} of {len(ok)} | {np.median(haar):.1e} | {haar.max():.1e} "
        f"| {np.median(step):.1e} | {step.max():.1e} | {shots.max():.2e} "
        f"| {np.median(seconds):.0f} s | {gigabytes:.1f} GB |"
    )


if __name__ == "__main__":
    print("| Chip | Passed | Haar | Worst | 50 ns step | Worst | Shots | CPU time | Memory |")
    print("|---|---|---|---|---|---|---|---|---|")
    with threadpool_limits(1):
        for case in sys.argv[1:2] or CASES:
            print(row(case, list(map(int, sys.argv[2:]))), flush=True)
