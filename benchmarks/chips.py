"""The chips built from their circuits: a run of 10,000 shots beside its lab time.

Each run has a process of its own, for its peak memory. Times are processor time, taken after a
small run has loaded the libraries, and leave out compiling. Needs Linux or macOS.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.stats import unitary_group

from ses_control import Experiment, init_lab, load_setup, run
from ses_control.compiler import compile_unitary
from ses_control.sequencer import sequence
from ses_control.values.program import Program, Step
from ses_instruments.chip import Chip
from ses_instruments.offline.matching import truth_behind
from ses_instruments.offline.twin import direct_cables, direct_outputs

SHOTS, SHOT = 10_000, 200e-6
CASES = [
    ("gmon", "complete", 5, "Haar"),
    ("transmon", "grid:3x3", 9, "Haar"),
    ("transmon", "grid:3x3", 9, "50 ns step"),
    ("transmon", "grid:6x6", 36, "10 ns step"),
    ("transmon", "grid:6x6", 36, "50 ns step"),
]


def program_for(setup, work: str) -> Program:
    device = setup.device
    reach, size = device.reach, device.size
    if work == "Haar":
        unitary = unitary_group.rvs(size, random_state=size)
        return compile_unitary(unitary, reach=reach, sample_angle=setup.sample_angle)
    K = np.triu(np.random.default_rng(0).uniform(reach.lower, reach.upper))
    angle = 2 * np.pi * device.g_max * 1e-9 * float(work.split()[0])
    return Program(size, (Step(K + np.triu(K, 1).T, angle),))


def measure(folder: Path, chip: str, graph: str, qubits: int, work: str) -> None:
    small = init_lab(folder / "small", 2, chip=chip, calibrated=True)
    run(small.with_name("experiment.yaml"), small, shots=100, seed=0, progress=False)
    setup = load_setup(init_lab(folder / "lab", qubits, chip=chip, graph=graph, calibrated=True))
    program = program_for(setup, work)
    g_max = setup.device.g_max
    steps = [{"K": s.K, "t_qc": s.theta / (2 * np.pi * g_max)} for s in program.steps]

    started = time.process_time()
    run(Experiment(program=steps), setup, shots=SHOTS, seed=0, progress=False)
    whole = time.process_time() - started

    truth = truth_behind(setup, "chip.yaml")
    true = Chip(truth.model_copy(update={"cables": direct_cables(truth.layout)}))
    outputs = direct_outputs(sequence(program, setup, refine=False).playback, truth.layout)
    started = time.process_time()
    true.measure(outputs, SHOTS, np.random.default_rng(0))
    alone = time.process_time() - started

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(
        f"| {chip}, {graph} of {qubits} | {work} | {whole:.2g} s | {whole / (SHOTS * SHOT):.2g}× | "
        f"{alone:.2g} s | {peak / 1e9:.2f} GB |"
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder), *CASES[int(sys.argv[1])])
    else:
        print("| Chip | Program | Whole run | Of the lab's | The chip alone | Peak memory |")
        print("|---|---|---|---|---|---|", flush=True)
        for case in range(len(CASES)):
            subprocess.run([sys.executable, __file__, str(case)], check=True)
