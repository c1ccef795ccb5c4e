"""How often a periodic routine accepts a wrong value, with random settings and starting values.

Usage: aliases.py [TRIALS [ROUTINE ...]]. Each wrong value is also written to standard error.
"""

import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from aliasing import FAMILIES, outcome_of
from labs import make_lab

FIRST_SEED = 1001


def row(name, trials):
    lab, draw = FAMILIES[name]
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        setup = make_lab(Path(folder), 2, calibrated=True, seed=7, **lab)
        for seed in range(FIRST_SEED, FIRST_SEED + trials):
            trial = draw(setup.device, np.random.default_rng(seed))
            outcome, message = outcome_of(setup, trial, seed)
            counts[outcome] += 1
            if outcome == "wrong":
                print(seed, *trial[:4], message, file=sys.stderr)
    return f"| {name} | {trials} | {counts['right']} | {counts['rejected']} | {counts['wrong']} |"


if __name__ == "__main__":
    print("| Routine | Trials | Right | Rejected | Wrong |\n|---|---|---|---|---|")
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        for name in sys.argv[2:] or FAMILIES:
            print(row(name, int(sys.argv[1]) if sys.argv[1:] else 100), flush=True)
