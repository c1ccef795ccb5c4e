"""The host's work before the first shot of a time sweep, as a share of the shots' lab time.

It sweeps a random K over 41 times, with 500 shots at each. Points share their edges once a step
outlasts the lines' settling: about 20 ns on the realistic chip, and 40 ns on the gmon.
"""

import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import ses_control as ses
from labs import make_lab
from sequencing import random_step
from ses_control.running.plan import Plan

QUBITS, POINTS, SHOTS, REPEATS = 16, 41, 500, 3
CHIPS = {
    "realistic, complete": {"chip": "realistic"},
    "gmon, 4 × 4": {"chip": "gmon", "graph": "grid:4x4"},
    "transmon, 4 × 4": {"chip": "transmon", "graph": "grid:4x4"},
}
LONGEST = ("20 ns", "100 ns", "250 ns")


def share(setup, longest, seed):
    """Each seed has its own K, so that no sweep gains from an earlier one."""
    experiment = ses.Experiment(
        program=[{"K": random_step(setup.device, 1e-9, seed).steps[0].K, "t_qc": "1 ns"}],
        sweep={"vary": "t_qc", "start": 0, "stop": longest, "points": POINTS},
        shots=SHOTS,
    )
    start = time.process_time()
    plan = Plan(experiment, setup)
    return (time.process_time() - start) / plan.duration


if __name__ == "__main__":
    print(f"| Chip | {' | '.join(f'Up to {each}' for each in LONGEST)} |\n|---|---|---|---|")
    for name, choices in CHIPS.items():
        with tempfile.TemporaryDirectory() as scratch:
            setup = make_lab(Path(scratch), QUBITS, calibrated=True, **choices)
        share(setup, "40 ns", seed=1000)  # loads the libraries
        repeats = range(1 if "transmon" in name else REPEATS)
        cells = [
            min(share(setup, longest, 10 * column + seed) for seed in repeats)
            for column, longest in enumerate(LONGEST)
        ]
        print(f"| {name} | {' | '.join(f'{cell:.0%}' for cell in cells)} |")
