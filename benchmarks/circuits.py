"""What the sequencer reaches on the chips built from their circuits, with `--calibrated`.

The figure is the coherent process infidelity of three programs on each of five chips. Excitation
left in couplers counts as an error. The phases of the trips are the model's own prediction, and
nothing is fitted to the result. A step has every element drawn uniformly from its range.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import ses_control as ses
from labs import make_lab
from sequencing import haar_program, random_step, true_infidelity

SEEDS, PROGRAMS = range(100, 105), range(3)
CHIPS = {
    "gmon, complete graph of 5": (5, {"chip": "gmon"}),
    "transmon, 3 × 3": (9, {"chip": "transmon", "graph": "grid:3x3"}),
    "realistic, chain of 5, fixed at 8 MHz": (
        5,
        {"chip": "realistic", "graph": "chain", "fixed": 8e6},
    ),
}


def infidelities(folder, qubits, choices):
    """For each chip and program: of a Haar unitary and a step, then of both without refinement."""
    for seed in SEEDS:
        setup = make_lab(folder / str(seed), qubits, calibrated=True, seed=seed, **choices)
        for number in (10 * seed + each for each in PROGRAMS):
            programs = haar_program(setup, number), random_step(setup.device, 50e-9, number)
            yield [true_infidelity(setup, p, refine=on) for on in (True, False) for p in programs]


if __name__ == "__main__":
    warnings.simplefilter("ignore", ses.SesWarning)
    print(
        "| Chip | Haar | A 50 ns step | Haar, unrefined | Step, unrefined |\n|---|---|---|---|---|"
    )
    for name, (qubits, choices) in CHIPS.items():
        with tempfile.TemporaryDirectory() as scratch:
            found = np.array(list(infidelities(Path(scratch), qubits, choices)))
        cells = [f"{column.mean():.1e} ({column.max():.1e})" for column in found.T]
        print(f"| {name} | {' | '.join(cells)} |")
