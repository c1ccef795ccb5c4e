"""Mean total angle and compile time of Haar unitaries and states on chips that exist.

"On samples" is `auto` again, in slices for 50 MHz at 1 GS/s. The states are the first columns of up
to four of the unitaries, prepared from the first qubit in use; an experiment would start from the
most central one. Times are process time for one unitary.
"""

import time
from collections.abc import Callable

import numpy as np
from scipy.stats import unitary_group

from ses_control import Program, compile_state, compile_unitary
from ses_control.values.graph import Graph
from ses_control.values.reach import Reach

SAMPLE_ANGLE = 2 * np.pi * 50e6 / 1e9
# Name, graph, qubits, the couplers' range, detuning_max, `use`, and how many matrices.
CHIPS = [
    ("Chain of 5", "chain", 5, (-1, 1), 1, None, 12),
    ("3 × 3", "grid:3x3", 9, (-1, 1), 1, None, 12),
    ("3 × 3, −g_max to 0", "grid:3x3", 9, (-1, 0), 1, None, 12),
    ("Chain of 5, fixed at 0.4 g_max", "chain", 5, (0.4, 0.4), 1, None, 12),
    ("4 × 4", "grid:4x4", 16, (-1, 1), 1, None, 3),
    ("3 × 3, −g_max to 0, detunings ±5 g_max", "grid:3x3", 9, (-1, 0), 5, None, 3),
    ("6 × 6", "grid:6x6", 36, (-1, 1), 1, None, 1),
    ("6 × 6, `use: [1, 15, 36]`", "grid:6x6", 36, (-1, 1), 1, [1, 15, 36], 3),
    ("Chain of 128, `use: [2, 4, 5]`", "chain", 128, (-1, 1), 1, [2, 4, 5], 3),
    ("Chain of 128", "chain", 128, (-1, 1), 1, None, 1),
    ("8 × 16", "grid:8x16", 128, (-1, 1), 1, None, 1),
]


def reach_of(graph: str, size: int, couplers: tuple[float, float], detuning: float) -> Reach:
    bounds = np.multiply.outer([-detuning, detuning], np.eye(size)).astype(float)
    for first, second in Graph.parse(graph, size).pairs:
        bounds[:, first, second] = bounds[:, second, first] = couplers
    return Reach(*bounds, np.ones(size, bool))


def measured(
    work: Callable[..., Program], targets: list[np.ndarray], **options: object
) -> tuple[float, float, float]:
    """The mean angle, the mean seconds, and the worst infidelity."""
    start = time.process_time()
    programs = [work(target, **options) for target in targets]
    seconds, worst = (time.process_time() - start) / len(targets), 0.0
    qubits = np.subtract(options["use"] or range(1, len(targets[0]) + 1), 1)
    for program, target in zip(programs, targets, strict=True):
        assert not any(options["reach"].fault(step.K) for step in program.steps)
        columns = target.reshape(len(qubits), -1)
        block = program.unitary()[np.ix_(qubits, qubits[: columns.shape[1]])]
        worst = max(worst, 1 - abs(np.vdot(columns, block) / columns.shape[1]) ** 2)
    return np.mean([program.theta_total for program in programs]), seconds, worst


def main() -> None:
    print(
        "| Chip | Matrices | θ: `auto` | on samples | `mesh` | state | Time: `auto` | `mesh` "
        "| Worst infidelity |\n|---|---|---|---|---|---|---|---|---|"
    )
    compile_unitary(np.eye(3)[::-1], reach=reach_of("chain", 3, (-1, 1), 1))  # imports
    for name, graph, size, couplers, detuning, use, count in CHIPS:
        rng = np.random.default_rng([2026, size])
        unitaries = [
            unitary_group.rvs(len(use or range(size)), random_state=rng) for _ in range(count)
        ]
        chip = {"reach": reach_of(graph, size, couplers, detuning), "use": use}
        runs = {"auto": measured(compile_unitary, unitaries, **chip)}
        if count > 1:
            runs["samples"] = measured(
                compile_unitary, unitaries, sample_angle=SAMPLE_ANGLE, **chip
            )
        if couplers[0] < couplers[1]:
            runs["mesh"] = measured(compile_unitary, unitaries, method="mesh", **chip)
        runs["state"] = measured(compile_state, [U[:, 0] for U in unitaries[:4]], **chip)
        cells = [
            f"{runs[k][0]:.2f}" if k in runs else "" for k in ("auto", "samples", "mesh", "state")
        ]
        cells += [f"{runs[k][1]:.2g} s" if k in runs else "" for k in ("auto", "mesh")]
        worst = max(run[2] for run in runs.values())
        print(f"| {name} | {count} | {' | '.join(cells)} | {worst:.0e} |", flush=True)


if __name__ == "__main__":
    main()
