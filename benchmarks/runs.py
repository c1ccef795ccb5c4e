"""Whole runs on the mock, from a unitary to stored occupations, beside their time in the lab.

Each case has a process of its own, for its peak memory. Its time is processor time, taken after
a small run has loaded the libraries. Needs Linux or macOS.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SHOT = 200e-6
# Chip, qubits, shots, and for a single long step in place of a Haar unitary, its duration.
CASES = [
    ("realistic", 5, 10**4, None),
    ("realistic", 16, 10**4, None),
    ("realistic", 32, 10**4, None),
    ("ideal", 128, 10**4, None),
    ("realistic", 16, 10**5, None),
    ("realistic", 16, 10**6, None),
    ("realistic", 16, 10**7, None),
    ("realistic", 5, 10**4, 1e-7),
    ("realistic", 5, 10**4, 1e-6),
    ("realistic", 5, 10**4, 1e-5),
]


def measure(folder: Path, chip: str, qubits: int, shots: int, duration: float | None) -> None:
    import numpy as np
    from scipy.stats import unitary_group

    from ses_control import Experiment, init_lab, run

    def lab(size: int) -> Path:
        init_lab(folder / str(size), size, chip=chip, calibrated=True)
        return folder / str(size) / "setup.yaml"

    def haar(size: int) -> dict[str, object]:
        return {"unitary": unitary_group.rvs(size, random_state=size)}

    run(Experiment(program=[haar(3)]), lab(3), shots=100, seed=0, progress=False)
    K = np.random.default_rng(0).uniform(-0.4, 0.4, (qubits, qubits))
    step = haar(qubits) if duration is None else {"K": K + K.T, "t_qc": duration}
    setup = lab(qubits)
    started = time.process_time()
    run(Experiment(program=[step]), setup, shots=shots, seed=0, progress=False)
    seconds = time.process_time() - started
    unit = 1 if sys.platform == "darwin" else 1024
    print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit]))


def main() -> None:
    print("| Chip | n | Program | Shots | Time | Of the lab's | Of a tenth | Peak memory |")
    print("|---" * 8 + "|")
    times = {}
    for chip, qubits, shots, duration in CASES:
        command = [sys.executable, __file__, json.dumps([chip, qubits, shots, duration])]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        seconds, peak = json.loads(subprocess.check_output(command, env=environment))
        nanoseconds = round(1e9 * (duration or 0))
        times[qubits, shots, nanoseconds] = seconds
        smaller = (shots, nanoseconds // 10) if duration else (shots // 10, 0)
        tenth = times.get((qubits, *smaller))
        cells = [
            chip,
            qubits,
            f"one step of {nanoseconds:,} ns" if duration else "Haar unitary",
            f"{shots:,}",
            f"{seconds:.2f} s",
            f"{seconds / (shots * SHOT):.2g}×",
            f"{seconds / tenth:.1f}×" if tenth else "",
            f"{peak / 1e9:.2f} GB",
        ]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    else:
        with tempfile.TemporaryDirectory() as scratch:
            measure(Path(scratch), *json.loads(sys.argv[1]))
