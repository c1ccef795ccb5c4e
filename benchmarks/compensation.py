"""What the sequencer reaches on a perfectly known realistic chip, and what each part earns.

The figure is the coherent process infidelity of four Haar unitaries on each of five chips, at 1
GS/s and after the DACs. Each row takes one thing from what the sequencer knows; without crosstalk
the parking biases are wrong too.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy.stats import unitary_group

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import ses_control as ses
from labs import forgetting, make_lab, true_unitary
from ses_control.core.fidelity import classical_infidelity, process_infidelity

CHIPS, UNITARIES = range(5), range(4)
PAPER = Path(__file__).parents[1] / "configs" / "experiments" / "paper.yaml"

VARIANTS = {
    "Everything on": {},
    "No refinement": None,
    "No skew of the couplers' curves": {"skew": 0},
    "No coupler pull": {"pull_first": 0, "pull_second": 0},
    "No crosstalk": {"crosstalk": None},
    "No settling tail": {"tail": 0},
    "No bandwidth": {"bandwidth": None},
    "No delays": {"delay": 0},
}


def infidelities(folder):
    print("| Sequencer | n = 5, mean | worst | n = 9, mean | worst |\n|---|---|---|---|---|")
    labs = {
        size: [
            make_lab(folder / f"{size}-{seed}", size, chip="realistic", calibrated=True, seed=seed)
            for seed in CHIPS
        ]
        for size in (5, 9)
    }
    targets = {size: [unitary_group.rvs(size, random_state=s) for s in UNITARIES] for size in labs}
    programs = {size: [ses.compile_unitary(U) for U in targets[size]] for size in labs}
    for name, forgotten in VARIANTS.items():
        cells = []
        for size, setups in labs.items():
            scores = []
            for setup in setups:
                known = forgetting(setup, **forgotten or {})
                for U, program in zip(targets[size], programs[size], strict=True):
                    playback = ses.sequence(program, known, refine=forgotten is not None).playback
                    scores.append(process_infidelity(true_unitary(setup, playback), U))
            cells += [f"{np.mean(scores):.1e}", f"{max(scores):.1e}"]
        print(f"| {name} | {' | '.join(cells)} |")
    longest = max(ses.sequence(p, s).schedule.duration for s in labs[5] for p in programs[5])
    print(f"\nThe longest program at n = 5 lasts {longest * 1e9:.0f} ns.\n")


def occupations(folder):
    print("| The paper's example, 10⁶ shots | Median | Least | Most |\n|---|---|---|---|")
    for name, calibrated in {"Data sheet": False, "`--calibrated`": True}.items():
        scores = []
        for seed in range(10):
            setup = make_lab(
                folder / f"{calibrated}-{seed}",
                5,
                chip="realistic",
                calibrated=calibrated,
                seed=seed,
            )
            result = ses.run(PAPER, setup, shots=10**6, seed=seed, progress=False)
            scores.append(classical_infidelity(result.occupations, result.ideal))
        print(f"| {name} | {np.median(scores):.1e} | {min(scores):.1e} | {max(scores):.1e} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ses.SesWarning)
    with tempfile.TemporaryDirectory() as scratch:
        infidelities(Path(scratch))
        occupations(Path(scratch))
