"""The estimators beside a perfect readout of the same shots, and the coverage of the intervals.

The error is the mean total-variation distance of the occupations. With heat, five qubits with any
number of excitations go through 100 programs, from idling to scrambling. The bias is then the
largest error with unlimited shots, and the coverage is for 20,000 shots and occupations over 0.001.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import warm_chip
from ses_control.readout import (
    AssignmentErrors,
    Histogram,
    estimate,
    post_selected_occupations,
    raw_occupations,
)

# Qubits, shots, repeats, and the concentration of the occupations: 1 is that of Haar states.
CASES = [
    (5, 10_000, 1000, 1.0),
    (16, 10_000, 1000, 1.0),
    (16, 10_000, 1000, 0.15),
    (16, 500, 1000, 1.0),
    (32, 10_000, 300, 1.0),
    (128, 10_000, 30, 1.0),
]
SMALL = 1e-3


def row(qubits: int, shots: int, repeats: int, concentration: float) -> str:
    rng = np.random.default_rng([qubits, shots])
    distances, covered, truths, seconds = [], [], [], 0.0
    for _ in range(repeats):
        truth = rng.dirichlet(np.full(qubits, concentration))
        errors = AssignmentErrors(rng.uniform(0.005, 0.02, qubits), rng.uniform(0.02, 0.08, qubits))
        excited = rng.choice(qubits, shots, p=truth)[:, None] == np.arange(qubits)
        wrong = rng.random(excited.shape) < np.where(excited, errors.p0_given_1, errors.p1_given_0)
        started = time.process_time()
        histogram = Histogram.of(excited ^ wrong)
        found = estimate(histogram, errors)
        seconds += time.process_time() - started
        plain = post_selected_occupations(histogram), raw_occupations(histogram)
        estimates = np.array([excited.mean(axis=0), found.occupations, *plain])
        distances.append(abs(estimates - truth).sum(axis=1) / 2)
        covered.append((found.intervals[:, 0] <= truth) & (truth <= found.intervals[:, 1]))
        truths.append(truth)
    perfect, *others = np.mean(distances, axis=0)
    small = np.array(covered)[np.array(truths) < SMALL]
    cells = [
        qubits,
        f"{shots:,}",
        "Haar" if concentration == 1 else "uneven",
        f"{perfect:.4f}",
        *(f"{distance / perfect:.2f}×" for distance in others),
        f"{np.mean(covered):.1%}",
        f"{small.mean():.1%}" if len(small) >= 100 else "",
        f"{1e3 * seconds / repeats:.1f} ms",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def warm_row(name: str, errors: AssignmentErrors) -> str:
    rng, biases, covered = np.random.default_rng(0), [], []
    for angle in np.repeat([0, 0.3, 1, 3], 25):
        chances, truth = warm_chip.outcomes(warm_chip.random_generator(rng, angle))
        exact = Histogram.of(warm_chip.BITS, np.round(1e8 * chances).astype(int))
        biases.append(np.abs(estimate(exact, errors).occupations - truth).max())
        for counts in rng.multinomial(20_000, chances, 5):
            low, high = estimate(Histogram.of(warm_chip.BITS, counts), errors).intervals.T
            covered += ((low <= truth) & (truth <= high))[(truth > SMALL) & (truth < 1)].tolist()
    return f"| {name} | {np.median(biases):.4f} | {max(biases):.4f} | {np.mean(covered):.1%} |"


def main() -> None:
    print("Mean total-variation distance, with errors of 0.5–2% (0→1) and 2–8% (1→0).\n")
    print(
        "| n | Shots | States | Perfect readout | Likelihood | Post-selected | Raw | Coverage "
        f"| Coverage below {SMALL:g} | Time |"
    )
    print("|---" * 10 + "|")
    for case in CASES:
        print(row(*case), flush=True)
    print("\nFive warm qubits with readout crosstalk.\n")
    print("| Heat and crosstalk | Largest bias: median | worst | Coverage |\n" + "|---" * 4 + "|")
    print(warm_row("Modelled", warm_chip.WHOLE))
    with warnings.catch_warnings(action="ignore"):
        print(warm_row("Left out", warm_chip.PLAIN))


if __name__ == "__main__":
    main()
