"""The likelihood of a histogram, over the ground state and the n one-excitation states.

The unknowns are the numbers of shots that were really in each state, ground first. Taken as
Poisson means they need no constraint but to be at least 0, and at the maximum they sum to the
number of shots.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import nnls

from ses_control.core.arrays import BoolArray, FloatArray
from ses_control.readout.assignment import AssignmentErrors
from ses_control.readout.histogram import Histogram

# With this floor a bitstring that no state can give still counts, for the states nearest to it.
SMALLEST_ERROR = 1e-15
MOST_VALUES = 2**21  # of the likelihoods held at once
MOST_ROUNDS = 100
WARM_UP_ROUNDS = 3
GOOD_ENOUGH = 1e-9  # gain in log-likelihood
RIDGE = 1e-12


class Likelihood:
    def __init__(self, histogram: Histogram, errors: AssignmentErrors) -> None:
        self._histogram = histogram
        self._errors = errors = AssignmentErrors(
            np.maximum(errors.p1_given_0, SMALLEST_ERROR),
            np.maximum(errors.p0_given_1, SMALLEST_ERROR),
        )
        # Exciting a qubit changes one factor in the chance of a bitstring, by these ratios.
        self._if_one = (1 - errors.p0_given_1) / errors.p1_given_0
        self._if_zero = errors.p0_given_1 / (1 - errors.p1_given_0)
        fits = histogram.bits.size <= MOST_VALUES
        self._kept = [(self._rows(histogram.bits), histogram.counts.astype(float))] if fits else []

    def maximum(self) -> FloatArray:
        """By Newton's method, each step a non-negative least-squares problem."""
        states = self._histogram.qubits + 1
        shots = np.full(states, self._histogram.shots / states)
        for _ in range(WARM_UP_ROUNDS):
            shots = shots * (self.score(shots) + 1)
        for _ in range(MOST_ROUNDS):
            score = self.score(shots)
            step = _bounded_newton_step(shots, score, self._curvature(shots))
            if (promised := score @ step) < GOOD_ENOUGH:
                return np.asarray(np.maximum(shots + step, 0))
            length = 1.0
            while self._gain(shots, length * step) < 0.1 * length * promised and length > 1e-12:
                length /= 2
            shots = shots + length * step
        return shots

    def score(self, shots: FloatArray) -> FloatArray:
        """The gradient of the log-likelihood."""
        terms = [(counts / (rows @ shots)) @ rows for rows, counts in self._blocks()]
        return np.asarray(np.sum(terms, axis=0) - 1)

    def covariance(self, shots: FloatArray) -> FloatArray:
        """The inverse of Fisher's information.

        Bitstrings with at most one 1 enter with their expected counts, so that a state which
        happened not to be seen has a variance too. The rest are too many, and enter as observed.
        """
        clean = self._errors.clean_chances()
        several = self._histogram.bits.sum(axis=1) > 1
        information = (clean / (shots @ clean)) @ clean.T + self._curvature(shots, several)
        scale = np.sqrt(np.outer(np.diag(information), np.diag(information)))
        return np.asarray(np.linalg.inv(information / scale + RIDGE * np.eye(len(shots))) / scale)

    def _curvature(self, shots: FloatArray, chosen: BoolArray | None = None) -> FloatArray:
        total, first = np.zeros((len(shots), len(shots))), 0
        for rows, counts in self._blocks():
            weights = counts if chosen is None else counts * chosen[first : first + len(counts)]
            scaled = rows * (np.sqrt(weights) / (rows @ shots))[:, None]
            total += scaled.T @ scaled
            first += len(counts)
        return total

    def _gain(self, shots: FloatArray, step: FloatArray) -> float:
        """Summed as differences, which stay exact however many shots there are."""
        gain = -step.sum()
        for rows, counts in self._blocks():
            change = (rows @ step) / (rows @ shots)
            # Newton's method crawls back from a bitstring whose chance it has nearly wiped out.
            if change.min() < -0.99:
                return -np.inf
            gain += counts @ np.log1p(change)
        return float(gain)

    def _blocks(self) -> Iterator[tuple[FloatArray, FloatArray]]:
        if self._kept:
            yield from self._kept
            return
        bits, counts = self._histogram.bits, self._histogram.counts
        size = MOST_VALUES // self._histogram.qubits
        for first in range(0, len(counts), size):
            yield self._rows(bits[first : first + size]), counts[first : first + size].astype(float)

    def _rows(self, bits: BoolArray) -> FloatArray:
        """The chance of each bitstring in each state, relative to that in the ground state."""
        return np.column_stack([np.ones(len(bits)), np.where(bits, self._if_one, self._if_zero)])


def _bounded_newton_step(shots: FloatArray, score: FloatArray, curvature: FloatArray) -> FloatArray:
    # A state that no shot speaks for has no curvature; the floor sends it straight to 0.
    curvature = curvature + np.diag(RIDGE * np.diag(curvature) + RIDGE / shots.sum())
    scale = np.sqrt(np.diag(curvature))
    lower = np.linalg.cholesky(curvature / np.outer(scale, scale))
    target = lower.T @ (scale * shots) + np.linalg.solve(lower, score / scale)
    return np.asarray(nnls(lower.T, target, maxiter=30 * len(shots))[0] / scale - shots)
