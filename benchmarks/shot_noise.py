"""What shot noise alone is said to give, against repeated runs of a chip that errs in nothing else.

Occupations are drawn here bit by bit, and go through the estimator of a run. Amplitudes, unitaries
and the mixture are whole runs on the ideal mock, one draw of no disorder for each repeat.
"""

import tempfile
import warnings

import numpy as np
from scipy.stats import unitary_group

from ses_control import Experiment, run
from ses_control.core.fidelity import classical_infidelity
from ses_control.readout import AssignmentErrors, Histogram, estimate
from ses_control.readout.shot_noise import shot_noise_by_qubit
from ses_control.report.infidelities import classical, coherent

REPEATS = 300
RUNS, POINTS = 25, 4
rng = np.random.default_rng(0)


def report(case: str, said: float, seen: list[float]) -> None:
    mean, stderr = np.mean(seen), np.std(seen) / np.sqrt(len(seen))
    print(f"{case:58} {said:.2e} {mean:.2e}  {said / mean:.2f} ± {said * stderr / mean**2:.2f}")


def occupations(
    shape: str, qubits: int, shots: int, lost: float, errors: tuple[float, ...]
) -> None:
    ideal = {
        "spread": rng.dirichlet(np.ones(qubits)),
        "on one": np.eye(qubits)[0],
        "tails": 0.1 ** np.arange(qubits),
    }[shape]
    ideal = ideal / ideal.sum()
    false_one, false_zero, heat = (np.full(qubits, each) for each in errors)
    seen = []
    readout = AssignmentErrors(false_one, false_zero, None, heat if heat.any() else None)
    for _ in range(REPEATS):
        states = rng.choice(qubits + 1, shots, p=np.r_[lost, (1 - lost) * ideal])
        excited = (states[:, None] == np.arange(1, qubits + 1)) | (
            rng.random((shots, qubits)) < heat
        )
        bits = rng.random(excited.shape) < np.where(excited, 1 - false_zero, false_one)
        seen.append(classical_infidelity(estimate(Histogram.of(bits), readout).occupations, ideal))
    said = shot_noise_by_qubit(ideal[None], np.array([shots]), np.array([lost]), readout).sum()
    report(f"{shape}, {qubits} qubits, {shots} shots, lost {lost}, {errors}", said, seen)


def whole_runs(case: str, matrix: np.ndarray, **keys: object) -> None:
    sweep = {"vary": "disorder", "width": 0, "draws": POINTS}
    experiment = Experiment(
        program=[{"K": matrix, "t_qc": "4 ns"}], sweep=sweep, shots=1000, **keys
    )
    said, seen = [], []
    for seed in range(RUNS):
        with tempfile.TemporaryDirectory() as folder:
            result = run(experiment, seed=seed, data=folder, progress=False)
        if experiment.measure == "occupations":
            value, noise = classical(result)
        else:
            found, ideal = (result.complex_figure(n + experiment.measure) for n in ("", "ideal_"))
            overlaps = (found * ideal.conj()).reshape(POINTS, -1).sum(axis=1)
            starts = len(matrix) if experiment.measure == "unitary" else 1
            value, noise = 1 - abs(overlaps / starts) ** 2, coherent(result).shot_noise
        said.append(noise.mean())
        seen.append(value.mean())
    report(case, np.mean(said), seen)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(f"{'(false ones, false zeros, heat)':>58} {'said':8} {'seen':8}  ratio")
    for shape in ("spread", "on one", "tails"):
        occupations(shape, 5, 2000, 0.0, (0.0, 0.0, 0.0))
        occupations(shape, 2, 2000, 0.03, (0.01, 0.05, 0.0))
        occupations(shape, 5, 100, 0.03, (0.01, 0.05, 0.0))
        occupations(shape, 9, 5000, 0.3, (0.05, 0.1, 0.0))
        occupations(shape, 9, 5000, 0.05, (0.01, 0.05, 0.02))
        occupations(shape, 40, 2000, 0.05, (0.02, 0.05, 0.0))
    for size in (2, 4):
        K = unitary_group.rvs(size, random_state=rng).real
        K = (K + K.T) / 2
        whole_runs(f"amplitudes, {size} qubits", K, measure="amplitudes")
        whole_runs(f"unitary, {size} qubits", K, measure="unitary")
        density = np.diag(np.arange(1, size + 1) / np.arange(1, size + 1).sum())
        whole_runs(f"mixture, {size} qubits", K, initial={"density": density})
