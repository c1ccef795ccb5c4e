"""Seeded random faults on the wire to Qblox and Tektronix racks, and what they leave behind.

`python benchmarks/faults.py` runs seeds 0 to 999, and `--seeds 17 305` repeats those alone. A trial
is a run of two batches on two qubits, through the vendors' drivers and sockets on loopback, and
then the next run. tests/campaign has the racks, the faults and the checks. Trials spend much of
their time on time-outs, so there are more workers than cores.
"""

import argparse
import gc
import os
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from campaign.trial import Trial
from campaign.wire import FAULTS

ENDINGS = {0: "got over", 1: "error", 130: "stopped", 143: "stopped"}


def summarise(trials: list[Trial]) -> None:
    kinds = {fault: kind for kind, faults in FAULTS.items() for fault in faults}
    columns = ["trials", "second fault", "error", "stopped", "got over", "violated"]
    rows: dict[tuple[str, str], Counter[str]] = {}
    for trial in trials:
        kind = kinds[trial.faults[min(trial.faults)]]
        for key in ((trial.scene.backend, kind), ("~all", "")):
            row = rows.setdefault(key, Counter())
            row.update(["trials", ENDINGS.get(trial.ending.status, "error")])
            row.update({"second fault": len(trial.struck) > 1, "violated": bool(trial.violations)})
    print(f"{'rack':16}{'first fault':20}", *(f"{column:>12}" for column in columns))
    for (rack, kind), row in sorted(rows.items()):
        print(f"{rack.lstrip('~'):16}{kind:20}", *(f"{row[column]:12d}" for column in columns))
    commands = {(call.instrument, call.header) for trial in trials for _, call in trial.struck}
    print(f"{sum(len(t.struck) for t in trials)} faults struck {len(commands)} different commands.")
    print("Violations:", dict(Counter(check for t in trials for check in t.violations)) or "none")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, nargs="+", help="only these")
    parser.add_argument("--workers", type=int, default=6)
    parser.add_argument("--timeout", type=float, default=1.0, help="safety.timeout, in seconds")
    options = parser.parse_args()
    seeds = options.seeds or range(options.first, options.first + options.trials)

    start, trials = time.perf_counter(), []
    drawn = [Trial.drawn(seed) for seed in seeds]  # the workers inherit each scene's rehearsal
    gc.collect()
    gc.freeze()
    with ProcessPoolExecutor(min(options.workers, len(seeds)), get_context("fork")) as pool:
        for trial in pool.map(partial(Trial.run, timeout=options.timeout), drawn):
            trials.append(trial)
            if trial.violations or options.seeds:
                print(trial, flush=True)
    summarise(trials)
    print(f"{time.perf_counter() - start:.0f} s, and {sum(os.times()[:4]):.0f} s of CPU")
    return any(trial.violations for trial in trials)


if __name__ == "__main__":
    sys.exit(main())
