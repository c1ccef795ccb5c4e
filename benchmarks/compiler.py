"""Mean total angle and compile time of each method, beside the paper's recipe on SciPy.

The means are over 100 Haar unitaries at n = 5, falling to 2 at n = 512, and over fewer for
`optimal`. Both sides check their input and build a Program.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import schur
from scipy.stats import unitary_group
from threadpoolctl import threadpool_limits

from ses_control.compiler import checks, compile_state, compile_unitary
from ses_control.compiler.standard_form import program_of
from ses_control.core.errors import SesWarning
from ses_control.core.fidelity import process_infidelity
from ses_control.values.program import Program

# Qubits, and how many Haar unitaries each method gets. `optimal` gets a part of them, or none.
CASES = {5: (100, 20), 8: (50, 20), 16: (20, 5), 32: (10, 1), 64: (10, 0), 128: (5, 0)}
CASES |= {256: (3, 0), 512: (2, 0)}
PAPER_STATE = [0.4829, -0.5478 - 0.0575j, 0.1142 + 0.2387j, 0.4095 + 0.24j, -0.3215 + 0.2545j]


def printed_generators(U: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A and B as the paper computes them. Right for Haar unitaries, though not for all."""
    T, V = schur(U, output="complex")
    chi = V @ V.T
    O1 = schur(chi.real)[1]
    D = -np.angle(np.diag(O1.T @ chi @ O1)) / 2
    rotation = O1 @ (V.T @ O1 * np.exp(1j * D)).real.T
    return (O1 * D) @ O1.T, (rotation * -np.angle(np.diag(T))) @ rotation.T


def printed_recipe(U: np.ndarray) -> Program:
    """The same job as `compile_unitary`: from a checked input to a program in standard form."""
    A, B = printed_generators(checks.unitary(U))
    return program_of(len(U), [-A, B, A])


def timed(work: Callable[[np.ndarray], Any], unitaries: list[np.ndarray]) -> tuple[float, list]:
    """The seconds that each took on average, and the results."""
    start = time.process_time()
    results = [work(U) for U in unitaries]
    return (time.process_time() - start) / len(unitaries), results


def unitary_rows(qubits: int, count: int, optimal_count: int) -> None:
    rng = np.random.default_rng(qubits)
    unitaries = [unitary_group.rvs(qubits, random_state=rng) for _ in range(count)]
    quick = {
        "bare": printed_generators,
        "printed recipe": printed_recipe,
        "aba": partial(compile_unitary, method="aba"),
    }
    # The quick ones take turns, and each keeps its best pass.
    passes = [
        {name: timed(work, unitaries) for name, work in quick.items()}
        for _ in range(9 if qubits <= 32 else 2)
    ]
    runs = {name: min((one[name] for one in passes), key=lambda run: run[0]) for name in quick}
    runs["auto"] = timed(compile_unitary, unitaries)
    if optimal_count:
        runs["optimal"] = timed(
            partial(compile_unitary, method="optimal"), unitaries[:optimal_count]
        )

    bare, recipe = runs.pop("bare")[0], runs["printed recipe"][0]
    for name, (seconds, programs) in runs.items():
        theta = np.mean([program.theta_total for program in programs])
        worst = max(map(process_infidelity, [p.unitary() for p in programs], unitaries))
        print(
            f"| {qubits} | {name} | {len(programs)} | {theta:.2f} | {worst:.0e} "
            f"| {seconds * 1e3:.2f} | {seconds / recipe:.2f} | {seconds / bare:.2f} |",
            flush=True,
        )


def main() -> None:
    print("| The paper's state | Steps | Total angle | t_qc at 50 MHz (ns) |\n|---|---|---|---|")
    with warnings.catch_warnings(action="ignore", category=SesWarning):
        for method in ("linear", "aba", "auto", "optimal"):
            program = compile_state(PAPER_STATE, method)
            print(
                f"| {method} | {len(program.steps)} | {program.theta_total:.3f} "
                f"| {program.t_qc() * 1e9:.1f} |"
            )
    print(
        "\n| n | Method | Haar unitaries | Mean total angle | Worst infidelity | Time (ms) "
        "| Time / recipe | Time / recipe's A and B alone |\n|---|---|---|---|---|---|---|---|"
    )
    for qubits, counts in CASES.items():
        unitary_rows(qubits, *counts)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
