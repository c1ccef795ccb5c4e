"""`ses fit` on seeded curves of many kinds: how often it declines, errs, and its error bars cover.

Usage: fits.py [CURVES [FIRST_SEED]]. Each wrong value is also written to standard error.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from lab_curves import FAMILIES, is_wrong, tried


def row(family, seeds, path):
    pulls, wrong = [], 0
    for seed in seeds:
        curve, pull, outcome = tried(family, seed, path)
        pulls += [] if pull is None else [abs(pull)]
        if is_wrong(curve, pull, outcome):
            wrong += 1
            print(family, seed, curve.value, outcome.results[curve.key], file=sys.stderr)
    covered = f"{np.mean(np.less(pulls, 2)):.0%}" if pulls else ""
    return f"| {family} | {len(pulls) - wrong} | {len(seeds) - len(pulls)} | {wrong} | {covered} |"


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:]), *(100, 1001)[len(sys.argv) - 1 :]]
    print("| Curves | Right | Declined | Wrong | Within 2 error bars |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        for name in FAMILIES:
            print(row(name, range(first, first + count), Path(folder, "curve.csv")), flush=True)
