"""Maximising the likelihood by damped Fisher scoring, on ever longer probes.

Short probes cannot wind a phase error past π, so their fit has one valley. Each stage then starts
the next, with probes twice as long, inside the right one.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.blas import dsyrk
from scipy.special import xlogy

from ses_control.calibration.learning.parameters import Parameters
from ses_control.calibration.learning.prediction import Prediction
from ses_control.calibration.learning.probes import Probes
from ses_control.core.arrays import FloatArray
from ses_control.device.lines import cells_per_sample
from ses_control.sequencer.shot import guard_samples

MOST_STEPS = 25
CHUNK_VALUES = 1_500_000  # of the largest array in a Prediction, which keeps it near the cache
FEWEST_EXPECTED = 5.0  # counts; rarer outcomes say little about the goodness of a fit


@dataclass(frozen=True, eq=False)
class Learned:
    parameters: Parameters
    x: FloatArray
    covariance: FloatArray
    chances: FloatArray
    """Of each outcome of each probe, in the order of `Probes`."""
    cost: float
    """The deviance plus the priors' share: −2 log of the posterior, up to a constant."""
    reduced_chi2: float

    @property
    def stderrs(self) -> FloatArray:
        """Widened where the model fits worse than shot noise allows."""
        return np.asarray(np.sqrt(np.diag(self.covariance) * max(1.0, self.reduced_chi2)))


@dataclass(frozen=True, eq=False)
class _Slope:
    """The cost at `x`, with half its gradient and half its curvature (lower triangle)."""

    x: FloatArray
    cost: float
    gradient: FloatArray
    curvature: FloatArray
    chances: FloatArray

    def step(self, damping: float) -> FloatArray:
        damped = self.curvature + np.diag(damping * np.diag(self.curvature))
        return np.asarray(-cho_solve(cho_factor(damped, lower=True), self.gradient))


def learn(parameters: Parameters, probes: Probes) -> Learned:
    samples = probes.samples
    x: FloatArray = np.zeros(parameters.size)
    longest = 2 * max(1, int(samples[0]))
    while 1.5 * longest < samples[-1]:
        count = int(np.searchsorted(samples, longest, side="right"))
        x = _descend(parameters, probes, count, x, tolerance=parameters.size).x
        longest *= 2
    # Stopping within a twentieth of a unit of cost per parameter is well inside the error bars.
    best = _descend(parameters, probes, len(samples), x, tolerance=0.05 * parameters.size)
    covariance = cho_solve(cho_factor(best.curvature, lower=True), np.eye(parameters.size))

    expected = best.chances * probes.counts.sum(axis=1, keepdims=True)
    telling = expected > FEWEST_EXPECTED
    chi2 = ((probes.counts - expected) ** 2 / np.maximum(expected, FEWEST_EXPECTED)).sum()
    determined = parameters.size - np.vdot(covariance, parameters.prior_curvature())
    freedom = np.where(telling, 1, expected / FEWEST_EXPECTED).sum() - len(samples) - determined
    return Learned(parameters, best.x, covariance, best.chances, best.cost, chi2 / max(freedom, 1))


def _descend(
    parameters: Parameters, probes: Probes, count: int, x: FloatArray, tolerance: float
) -> _Slope:
    best, damping = _slope(parameters, probes, count, x), 0.0
    for _ in range(MOST_STEPS):
        step = best.step(damping)
        if -step @ best.gradient < tolerance:
            break
        trial = _slope(parameters, probes, count, best.x + step)
        if trial.cost < best.cost:
            best, damping = trial, damping / 10
        else:
            damping = max(1e-4, 10 * damping)
    return best


def _slope(parameters: Parameters, probes: Probes, count: int, x: FloatArray) -> _Slope:
    values = parameters.values(x)
    curvature = np.asfortranarray(parameters.prior_curvature())
    gradient = curvature @ x
    cost = float(x @ gradient)
    chances = []
    for chosen in _chunks(probes, count):
        prediction = Prediction(parameters, values, probes, chosen)
        counts = probes.counts[chosen]
        shots = counts.sum(axis=1, keepdims=True)
        expected = np.maximum(prediction.chances * shots, 1e-9)
        jacobian = prediction.jacobian().reshape(counts.size, -1)
        cost += 2 * (xlogy(counts, counts / expected) + expected - counts).sum()
        gradient += (shots * (1 - counts / expected)).ravel() @ jacobian
        # Where far more was seen than expected, the observed curvature keeps the step short.
        jacobian *= (shots * np.sqrt(np.maximum(counts, expected)) / expected).reshape(-1, 1)
        curvature = dsyrk(1.0, jacobian.T, 1.0, curvature, lower=True, overwrite_c=True)
        chances.append(prediction.chances)
    return _Slope(x, cost, gradient, curvature, np.concatenate(chances))


def _chunks(probes: Probes, count: int) -> Iterator[slice]:
    rate, lines = probes.sample_rate, probes.swings.shape[1]
    cells = (probes.samples[:count] + 2 * guard_samples(rate)) * cells_per_sample(rate)
    chunk_of = np.cumsum(cells * lines * probes.counts.shape[1]) // CHUNK_VALUES
    bounds = [0, *np.flatnonzero(np.diff(chunk_of)) + 1, count]
    return map(slice, bounds, bounds[1:])
