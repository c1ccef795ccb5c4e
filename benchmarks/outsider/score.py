"""How far what the chip truly does is from what was asked of it."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import expm
from scipy.stats import unitary_group

import ses_control
from benchmarks.outsider.backend import OutsiderBackend

STEP_TIME = 50e-9

Trial = tuple[dict, np.ndarray]
"""A step of an experiment, and the unitary that it should give."""


def haar_trials(setup: ses_control.Setup, count: int, rng: np.random.Generator) -> Iterator[Trial]:
    for _ in range(count):
        target = unitary_group.rvs(setup.device.graph.size, random_state=rng)
        yield {"unitary": target}, target


def step_trials(setup: ses_control.Setup, count: int, rng: np.random.Generator) -> Iterator[Trial]:
    """K is uniform in ±1 on the diagonal and on the graph's couplers."""
    graph = setup.device.graph
    for _ in range(count):
        k = graph.to_matrices(rng.uniform(-1, 1, len(graph.flux_lines)))
        yield {"K": k, "t_qc": STEP_TIME}, expm(-2j * np.pi * setup.device.g_max * STEP_TIME * k)


def infidelities(setup: ses_control.Setup, trial: Trial, start: int) -> tuple[float, float]:
    """Classical and process infidelity of one trial, with the excitation put on qubit `start`."""
    step, target = trial
    compiled = ses_control.compile_experiment(ses_control.Experiment(program=[step]), setup)
    playback = ses_control.sequence(compiled.components[0].program, setup, start).playback
    actual = OutsiderBackend(setup).true_unitary(playback)
    classical = 1 - (abs(actual[:, start]) @ abs(target[:, start])) ** 2
    return classical, process_infidelity(actual, target)


def process_infidelity(actual: np.ndarray, target: np.ndarray) -> float:
    """The least 1 − |tr(target†·A·actual·B)/n|² over diagonal unitaries A and B.

    The trace is aᵀ·overlap·b for their diagonals. Given one, the best other is known, so the two
    are improved in turn, from several starts since there are local optima.
    """
    overlap = target.conj() * actual
    n = len(overlap)
    before = np.exp(2j * np.pi * np.random.default_rng(0).random((n, 32)))
    for _ in range(300):
        after = np.exp(-1j * np.angle(overlap @ before))
        before = np.exp(-1j * np.angle(overlap.T @ after))
    return 1 - (abs(overlap.T @ after).sum(axis=0).max() / n) ** 2
