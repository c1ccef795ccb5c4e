"""From counts to fringes: the coherence of each qubit with the ground state.

A π/2 pulse of phase α on the start s, the evolution M, and a π/2 pulse of phase 0 on every qubit
leave qubit q excited with the chance

    P_q(α) = ½ + ½·Re(exp(−iα)·M_qs).

Only the first pulse's phase cycles. So whatever is wrong with the last pulses, their crosstalk
included, is one complex factor on each row of M, and every offset drops out of the differences.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.readout import AssignmentErrors, Histogram

FIRST_PHASES = (1, 1j, -1, -1j)
"""Of the first pulse, in the order that `Fringes.of` takes their histograms."""
HALF_TURN = 0.5  # in units of π


@dataclass(frozen=True, eq=False)
class Fringes:
    values: ComplexArray
    """M, shape (qubits, starts)."""
    covariance: FloatArray
    """Of the real and of the imaginary part of each column: (2, starts, qubits, qubits)."""
    turns: ComplexArray
    """The phase factors by which the elements have been `turned` since that was taken."""

    @classmethod
    def of(cls, histograms: Sequence[Histogram], errors: AssignmentErrors) -> "Fringes":
        """From a histogram for each of FIRST_PHASES, for one start after the other."""
        chances = errors.chances_of_one()
        undo = np.linalg.pinv((chances[1:] - chances[0]).T)
        means, covariances = (np.array(x) for x in zip(*map(_moments, histograms), strict=True))
        means = (means @ undo.T).reshape(-1, 4, len(undo))
        covariances = (undo @ covariances @ undo.T).reshape(-1, 4, *undo.shape)
        values = (means[:, 0] - means[:, 2]) + 1j * (means[:, 1] - means[:, 3])
        covariance = (covariances[:, :2] + covariances[:, 2:]).swapaxes(0, 1)
        return cls(values.T, covariance, np.ones_like(values.T))

    @property
    def variance(self) -> FloatArray:
        """E|δM|² of each element."""
        return np.asarray(np.einsum("psqq->qs", self.covariance))

    def turned(self, turns: ComplexArray) -> "Fringes":
        return Fringes(self.values * turns, self.covariance, self.turns * turns)

    def variance_of_imaginary(self, weights: ComplexArray) -> FloatArray:
        """Of Im Σ weights_qs·M_qs, for each of several `weights` (k, qubits, starts)."""
        by_start = (weights * self.turns).transpose(2, 0, 1)
        parts = np.array([by_start.imag, by_start.real])
        return np.asarray(((parts @ self.covariance) * parts).sum(axis=(0, 1, 3)))

    def with_replicas(self, pairs: int, rng: np.random.Generator) -> ComplexArray:
        """M, then `pairs` copies with fresh noise added, then the same with it subtracted."""
        white = rng.standard_normal((*self.covariance.shape[:3], pairs))
        strengths, axes = np.linalg.eigh(self.covariance)
        real, imaginary = (axes * np.sqrt(np.abs(strengths))[..., None, :]) @ white
        noise = (real + 1j * imaginary).T * self.turns
        return np.asarray(self.values + np.concatenate([0 * noise[:1], noise, -noise]))


def replica_pairs(qubits: int) -> int:
    """Enough for error bars within 4%; of a large chip, as many as are quick."""
    return int(np.clip(2**19 // qubits**2, 30, 400))


def _moments(histogram: Histogram) -> tuple[FloatArray, FloatArray]:
    """The mean of the bits, and the covariance of that mean."""
    shots, bits = histogram.shots, histogram.bits.astype(float)
    mean = histogram.counts @ bits / shots
    spread = (bits.T * histogram.counts) @ bits / shots - np.outer(mean, mean)
    # A qubit that happened to read the same in every shot still has a variance.
    return mean, (spread + np.eye(len(mean)) / (2 * shots + 2)) / shots
