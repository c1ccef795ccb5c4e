"""Every kind of input file, damaged at random: each command ends in a result or a one-line error.

A fault is a traceback, 30 s of the processor, 4 GB of memory, a control character in the output,
an overflow, or an attempt to contact anything but the command's own emulator. Needs Linux.
"""

import argparse
import faulthandler
import re
import resource
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from mutation.subjects import KINDS, trial
from mutation.trial import PATIENCE

MEMORY = 4 * 2**30


def campaign(kind, first, seconds, scratch, keep):
    """The number of faults. Each is shown once, with the first seed that gives it."""
    statuses, seen, seed = Counter(), set(), first
    end = time.process_time() + seconds
    while seed == first or time.process_time() < end:
        # A loop in compiled code hears no signal, so this shows where it is and ends the campaign.
        faulthandler.dump_traceback_later(5 * PATIENCE, exit=True, file=sys.__stderr__)
        path, endings = trial(kind, seed, scratch)
        fault = next((ending.fault for ending in endings if ending.fault), None)
        statuses["fault" if fault else endings[-1].status] += 1
        if fault and (cause := re.sub(r"(?<![:\d])\d+", "", fault)[:50]) not in seen:
            seen.add(cause)
            print(f"  {kind}, seed {seed}, {path.name}: {fault}", flush=True)
            if keep:
                shutil.copytree(scratch / "trial", keep / f"{kind}-{seed}", dirs_exist_ok=True)
        seed += 1
    counts = (seed - first, *(statuses[status] for status in (0, 1, 2, "fault")))
    print(f"{kind:16}", *(f"{count:8}" for count in counts), flush=True)
    return statuses["fault"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", help=f"By default all: {', '.join(KINDS)}.")
    parser.add_argument(
        "--seconds", type=float, default=30, help="Of the processor, for each kind."
    )
    parser.add_argument(
        "--seed", type=int, default=0, help="The first. With --seconds 0, the only."
    )
    parser.add_argument("--keep", type=Path, help="A folder for the labs that showed a fault.")
    asked = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    print(
        f"{'':16}", *(f"{name:>8}" for name in ("files", "results", "failed", "refused", "faults"))
    )
    with tempfile.TemporaryDirectory() as scratch:
        return sum(
            campaign(kind, asked.seed, asked.seconds, Path(scratch), asked.keep)
            for kind in asked.kinds or KINDS
        )


if __name__ == "__main__":
    sys.exit(bool(main()))
