"""Decay, dephasing, heat, and frequencies that differ from shot to shot."""

from functools import cache

import numpy as np
from numba import njit
from scipy.special import ndtri

from benchmarks.outsider.options import Options
from ses_control.values.playback import Playback


class Noise:
    """`t2` is what an echo sees. The slow noise shortens a Ramsey fringe further."""

    def __init__(self, n: int, options: Options, rng: np.random.Generator) -> None:
        self.t1 = rng.uniform(20e3, 50e3, n)
        self.t2 = rng.uniform(10e3, 30e3, n)
        self.thermal = rng.uniform(0.01, 0.03, n) * options.on("thermal")
        self.slow_rms = 60e-6 * options.on("slow_noise")

    def relax(self, densities: np.ndarray, time: float) -> None:
        """Let density matrices (draws, states, states) decay for this long, in place."""
        _relax(densities, -np.expm1(-time / self.t1), np.exp(-time / self.t2), self.thermal)

    def offsets(self, playback: Playback, span: float, rng: np.random.Generator) -> np.ndarray:
        """Frequency offsets (draws, n) that stand for the Gaussian slow noise of all the shots.

        A few random draws would scatter far more than the shots do. These are quantiles, moved a
        little so that the mean phase factor over each qubit's longest wait is exact.
        """
        n, rate = len(self.t1), 2 * np.pi * self.slow_rms
        if not rate * span:
            return np.zeros((1, n))
        draws = 2 if rate * span < 0.06 else 8 if rate * span < 0.5 else 16
        quantiles, scales, contrasts = _quantiles(draws, n)
        quantiles = rng.permutation(quantiles, axis=1) * rng.choice([-1, 1], n)
        waits = np.array([_longest_wait(playback, qubit) or span for qubit in range(n)])
        spread = rate * waits
        phases = quantiles * np.interp(-np.expm1(-(spread**2) / 2), 1 - contrasts, scales)
        # Whole turns keep that mean, and give back the true width.
        phases += 2 * np.pi * np.round((quantiles * spread - phases) / (2 * np.pi))
        return phases / (2 * np.pi * waits)


def _longest_wait(playback: Playback, qubit: int) -> float:
    """Between the middles of successive tones, or 0 without two of them."""
    middles = [(tone.start + tone.stop) / 2 for tone in playback.drive.get(qubit, ())]
    return np.diff(middles).max(initial=0) * 1e9 / playback.sample_rate


@cache
def _quantiles(draws: int, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Normal quantiles z (draws, n), and a table of mean cos(scale·z) that falls from 1 to below 0.

    Each qubit has them in another order, chosen to leave the qubits least correlated.
    """
    rng = np.random.default_rng(0)
    upper = ndtri((np.arange(draws // 2, draws) + 0.5) / draws)
    shape = (2000, draws // 2)
    trials = rng.permuted(np.broadcast_to(upper, shape), axis=1) * rng.choice([-1, 1], shape)
    chosen = [upper]
    while len(chosen) < n:
        chosen.append(trials[abs(trials @ np.transpose(chosen)).max(axis=1).argmin()])
    scales = np.linspace(0, 2.5, 4000) ** 2
    contrasts = np.cos(np.outer(scales, upper)).mean(axis=1)
    falling = contrasts == np.minimum.accumulate(contrasts)
    half = np.transpose(chosen)
    return np.vstack([half, -half]), scales[falling], contrasts[falling]


@njit(cache=True, fastmath=True)
def _relax(densities, relaxed, coherent, thermal):
    size = densities.shape[1]
    for rho in densities:
        for q in range(len(thermal)):
            bit = 1 << q
            up, down = relaxed[q] * thermal[q], relaxed[q] * (1 - thermal[q])
            for a in range(size):
                if a & bit:
                    continue
                for b in range(size):
                    if b & bit:
                        continue
                    flow = down * rho[a | bit, b | bit] - up * rho[a, b]
                    rho[a, b] += flow
                    rho[a | bit, b | bit] -= flow
                    rho[a | bit, b] *= coherent[q]
                    rho[a, b | bit] *= coherent[q]
