"""The likelihood of a histogram, over the ground state and the n one-excitation states.

The unknowns are the numbers of shots that were really in each state, ground first. Taken as
Poisson means they need no constraint but to be at least 0, and at the maximum they sum to about the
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
    """Bitstrings with several 1s count for `trust` of a shot, as do their expected numbers."""

    def __init__(self, histogram: Histogram, errors: AssignmentErrors, trust: float = 1.0) -> None:
        self._histogram = histogram
        self._errors = AssignmentErrors(
            errors.p1_given_0.clip(SMALLEST_ERROR, 0.999),
            errors.p0_given_1.clip(SMALLEST_ERROR, 0.999),
            errors.crosstalk,
        )
        self._several = histogram.bits.sum(axis=1) > 1
        self._counts = histogram.counts * np.where(self._several, trust, 1.0)
        self._clean = self._errors.clean_chances()
        self._exposure = trust + (1 - trust) * self._clean.sum(axis=1)
        fits = histogram.bits.size <= MOST_VALUES
        self._kept = [(slice(None), self._rows(histogram.bits))] if fits else []

    def maximum(self, start: FloatArray | None = None) -> FloatArray:
        """By Newton's method, each step a non-negative least-squares problem."""
        states = self._histogram.qubits + 1
        shots = np.full(states, self._histogram.shots / states)
        shots = shots if start is None else start + 1e-6 * shots
        for _ in range(WARM_UP_ROUNDS):
            shots = shots * (self.score(shots) / self._exposure + 1)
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
        terms = [(self._counts[at] / (rows @ shots)) @ rows for at, rows in self._blocks()]
        return np.asarray(np.sum(terms, axis=0) - self._exposure)

    def covariance(self, shots: FloatArray) -> FloatArray:
        """The inverse of Fisher's information.

        Bitstrings with at most one 1 enter with their expected counts, so that a state which
        happened not to be seen has a variance too. The rest are too many, and enter as observed.
        """
        clean = self._clean
        information = (clean / (shots @ clean)) @ clean.T + self._curvature(shots, self._several)
        scale = np.sqrt(np.outer(np.diag(information), np.diag(information)))
        return np.asarray(np.linalg.inv(information / scale + RIDGE * np.eye(len(shots))) / scale)

    def false_ones(self, shots: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For each qubit, its 1s beyond those expected while the excitation was elsewhere.

        Returns them, and the number of such shots.
        """
        ones = self._errors.chances_of_one()
        np.fill_diagonal(ones[1:], 0)
        excess, chances = np.zeros((2, self._histogram.qubits))
        for at, rows in self._blocks():
            blame, counts = rows * shots / (rows @ shots)[:, None], self._histogram.counts[at]
            excess += counts @ ((1 - blame[:, 1:]) * self._histogram.bits[at] - blame @ ones)
            chances += counts @ (1 - blame[:, 1:])
        return excess, chances

    def _curvature(self, shots: FloatArray, chosen: BoolArray | bool = True) -> FloatArray:
        total, weights = np.zeros((len(shots), len(shots))), self._counts * chosen
        for at, rows in self._blocks():
            scaled = rows * (np.sqrt(weights[at]) / (rows @ shots))[:, None]
            total += scaled.T @ scaled
        return total

    def _gain(self, shots: FloatArray, step: FloatArray) -> float:
        """Summed as differences, which stay exact however many shots there are."""
        gain = -step @ self._exposure
        for at, rows in self._blocks():
            change = (rows @ step) / (rows @ shots)
            # Newton's method crawls back from a bitstring whose chance it has nearly wiped out.
            if change.min() < -0.99:
                return -np.inf
            gain += self._counts[at] @ np.log1p(change)
        return float(gain)

    def _blocks(self) -> Iterator[tuple[slice, FloatArray]]:
        """Some of the bitstrings at a time, and their `_rows`."""
        if self._kept:
            yield from self._kept
            return
        size = MOST_VALUES // self._histogram.qubits
        for first in range(0, len(self._counts), size):
            at = slice(first, first + size)
            yield at, self._rows(self._histogram.bits[at])

    def _rows(self, bits: BoolArray) -> FloatArray:
        """The chance of each bitstring in each state, up to a factor for each bitstring."""
        errors = self._errors
        if errors.crosstalk is None:
            # Exciting a qubit changes one factor in the chance of a bitstring, by these ratios.
            if_one = (1 - errors.p0_given_1) / errors.p1_given_0
            if_zero = errors.p0_given_1 / (1 - errors.p1_given_0)
            return np.column_stack([np.ones(len(bits)), np.where(bits, if_one, if_zero)])
        ones = errors.chances_of_one()
        logs = bits @ (np.log(ones) - np.log1p(-ones)).T + np.log1p(-ones).sum(axis=1)
        return np.asarray(np.exp((logs - logs.max(axis=1, keepdims=True)).clip(-70)))


def _bounded_newton_step(shots: FloatArray, score: FloatArray, curvature: FloatArray) -> FloatArray:
    # A state that no shot speaks for has no curvature; the floor sends it straight to 0.
    curvature = curvature + np.diag(RIDGE * np.diag(curvature) + RIDGE / shots.sum())
    scale = np.sqrt(np.diag(curvature))
    lower = np.linalg.cholesky(curvature / np.outer(scale, scale))
    target = lower.T @ (scale * shots) + np.linalg.solve(lower, score / scale)
    return np.asarray(nnls(lower.T, target, maxiter=30 * len(shots))[0] / scale - shots)
