"""Calibrate the held-out chip from its data sheet, and score programs against its truth."""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import ses_control
from benchmarks.outsider.lab import registered, write_lab
from benchmarks.outsider.options import EFFECTS
from benchmarks.outsider.score import haar_trials, infidelities, step_trials

TRIALS = 20
REFUSALS = (ses_control.InputError, ses_control.RunError)


def calibrate(setup: Path, plan: Path, seed: int) -> None:
    began = time.process_time()
    try:
        result = ses_control.calibrate(plan, setup, seed=seed, progress=False)
    except REFUSALS as error:
        print(f"  calibration stopped after {time.process_time() - began:.0f} s of CPU: {error}")
        return
    print(f"  ok {result.ok}, {result.shots:.3g} shots, {time.process_time() - began:.0f} s of CPU")
    failed = [routine.name for routine in result.routines if not routine.ok]
    print(f"  failed routines: {', '.join(failed) or 'none'}", flush=True)


def score(setup: ses_control.Setup, seed: int) -> None:
    for name, trials in (("Haar unitaries", haar_trials), ("50 ns steps", step_trials)):
        scores, refusals = [], []
        for index, trial in enumerate(trials(setup, TRIALS, np.random.default_rng(seed))):
            try:
                scores.append(infidelities(setup, trial, index % setup.device.graph.size))
            except REFUSALS as error:
                refusals.append(error)
        if refusals:
            print(f"  {name}: {len(refusals)} of {TRIALS} refused. The first: {refusals[0]}")
        for kind, values in zip(("classical", "process"), np.transpose(scores), strict=False):
            print(
                f"  {name}, {kind} infidelity: mean {values.mean():.2e}, "
                f"median {np.median(values):.2e}, worst {values.max():.2e}"
            )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.outsider", description=__doc__)
    parser.add_argument("--qubits", type=int, default=3)
    parser.add_argument("--graph", default="complete")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument(
        "--without", nargs="+", default=[], choices=["all", *EFFECTS], help="effects to switch off"
    )
    parser.add_argument("--keep", type=Path, help="a folder in which to keep each seed's lab")
    given = parser.parse_args()
    without = EFFECTS if "all" in given.without else given.without

    with registered(), TemporaryDirectory() as scratch:
        for seed in given.seeds:
            folder = Path(given.keep or scratch, f"seed{seed}")
            try:
                setup, plan = write_lab(folder, given.qubits, given.graph, seed, without)
            except ses_control.InputError as error:
                parser.error(str(error))
            print(f"{given.qubits} qubits, {given.graph}, seed {seed}", flush=True)
            calibrate(setup, plan, seed)
            score(ses_control.load_setup(setup), seed)


if __name__ == "__main__":
    main()
