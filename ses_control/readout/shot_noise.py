"""The classical infidelity that a perfect chip would show, from its shots and readout alone.

Of the N·p_k shots that end on qubit k, a share η_k can be told from the others, over a background
of b_k false ones. The estimate is taken as n_k = max(x_k/η_k − b_k, 0), with independent Poisson
counts x_k of mean η_k·(N·p_k + b_k). With δ_k = √n_k − √(N·p_k), the mean infidelity is then

    [Σ E δ_k² − Σ p_k·Var δ_k − (Σ √p_k·E δ_k)²] / Σ E n_k.

That is (qubits − 1)/4N for perfect readout and many shots on every qubit. It stays right for
qubits that are almost empty, where false ones make it fall only as 1/√N.
"""

import numpy as np
from scipy.special import gammaln, xlogy

from ses_control.core.arrays import FloatArray
from ses_control.readout.assignment import AssignmentErrors

NODES = 32  # of each sum that stands for an integral


def shot_noise_by_qubit(
    ideal: FloatArray, shots: FloatArray, lost: FloatArray, errors: AssignmentErrors
) -> FloatArray:
    """Each qubit's part of it, shaped as `ideal`: (points, qubits). The others are (points,)."""
    ideal = ideal / ideal.sum(axis=1, keepdims=True)
    states = shots[:, None] * np.c_[lost, (1 - lost)[:, None] * ideal]
    signal = states[:, 1:]
    background, efficiency = _background_and_efficiency(states, errors.heated())
    mean, square = _moments(signal, background, efficiency)
    shared = np.sqrt(ideal) * mean
    parts = square - ideal * (square - mean**2) - shared * shared.sum(axis=1, keepdims=True)
    found = (signal + 2 * np.sqrt(signal) * mean + square).sum(axis=1, keepdims=True)
    return np.asarray(parts / np.maximum(found, 1e-9))


def _background_and_efficiency(
    states: FloatArray, errors: AssignmentErrors
) -> tuple[FloatArray, FloatArray]:
    """From the shots in the ground state and in each excited one.

    A shot on k in which others read 1 too counts for a/(a + X), where a is k's signal and
    background and X the others' signal. Its mean is ∫ a·exp(−a·t)·E exp(−X·t) dt.
    """
    clean, signal = errors.clean_chances()[:, 1:], states[:, 1:]
    seen = np.maximum(np.diag(clean[1:]), 1e-300)
    background = np.maximum(states @ clean / seen - signal, 0)
    own, false_ones = signal + background + 1e-3, errors.p1_given_0
    share, total = np.zeros((2, *signal.shape))
    for t in np.geomspace(1e-3 / own.max(axis=1), 10 / own.min(axis=1), NODES)[..., None]:
        each = 1 + false_ones * np.expm1(-t * signal)
        weight = own * t * np.exp(-own * t)
        share += weight * each.prod(axis=1, keepdims=True) / each
        total += weight
    return background, np.maximum((1 - errors.p0_given_1) * share / total, 1e-6)


def _moments(
    signal: FloatArray, background: FloatArray, efficiency: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """E δ and E δ², over whole counts within about 5 standard deviations."""
    rate = efficiency * (signal + background)
    step = np.maximum(np.ceil(10 * np.sqrt(rate) / NODES), 1)
    first = np.maximum(np.round(rate - step * NODES / 2), 0)
    total, mean, square = np.zeros((3, *signal.shape))
    for node in range(NODES):
        count = first + node * step
        chance = np.exp(xlogy(count, rate) - rate - gammaln(count + 1))
        miss = np.sqrt(np.maximum(count / efficiency - background, 0)) - np.sqrt(signal)
        total, mean, square = total + chance, mean + chance * miss, square + chance * miss**2
    return mean / total, square / total
