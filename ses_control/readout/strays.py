"""Thermal excitations, which the program moves about together with the one that it was given.

Where they end depends on the program, so each qubit's chance of holding one is fitted too, by
expectation and maximisation. Its prior is the mean of the thermal chances, as wide as they differ.

Two excitations interfere, so the chance of a pair of 1s is only roughly a product. Such bitstrings
are weighted as counts whose means are that uncertain: fully while they are rare, and ever less.

A start qubit that was already excited is turned off by the π pulse, and counts as lost.
"""

from typing import NamedTuple

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.readout.assignment import AssignmentErrors
from ses_control.readout.histogram import Histogram
from ses_control.readout.likelihood import Likelihood

LEAST_LEEWAY = 0.2  # of the mean: even equal chances do not stay equal
MOST_ROUNDS = 8
SETTLED = 1e-3  # change of a stray's chance, which moves an occupation by a twentieth of it


class Likeliest(NamedTuple):
    likelihood: Likelihood
    shots: FloatArray
    """In each state, at its maximum."""
    strays: FloatArray
    """Each qubit's chance of holding a stray excitation at the readout."""


def likeliest_strays(histogram: Histogram, errors: AssignmentErrors) -> Likeliest:
    if errors.thermal is None or not errors.thermal.any():
        likelihood = Likelihood(histogram, errors)
        return Likeliest(likelihood, likelihood.maximum(), np.zeros(histogram.qubits))
    mean, contrast = errors.thermal.mean(), errors.contrast
    leeway = np.hypot(errors.thermal.std(), LEAST_LEEWAY * mean) * contrast
    trust = _trust(histogram, mean / (mean + errors.p1_given_0.mean()))
    strays, shots = np.full(histogram.qubits, mean), None
    for _ in range(MOST_ROUNDS):
        heated = errors.heated(strays)
        likelihood = Likelihood(histogram, heated, trust)
        shots = likelihood.maximum(shots)
        found = Likeliest(likelihood, shots, strays)
        excess, chances = likelihood.false_ones(shots)
        variance = np.maximum(heated.p1_given_0 * (1 - heated.p1_given_0), 1e-9)
        pull = excess / variance + (mean - strays) * contrast / leeway**2
        step = pull / (chances / variance + leeway**-2) / contrast
        strays = (strays + step).clip(mean / 100, 0.5)
        if np.abs(strays - found.strays).max() < SETTLED:
            break
    return found


def _trust(histogram: Histogram, doubt: float) -> float:
    """The part of a count's variance that is its own, if its mean is off by the share `doubt`."""
    counts = histogram.counts[histogram.bits.sum(axis=1) > 1].astype(float)
    typical_mean = counts @ (counts - 1) / max(counts.sum(), 1)
    return float(1 / (1 + doubt**2 * typical_mean))
