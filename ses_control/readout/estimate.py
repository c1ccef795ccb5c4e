"""Occupations from a histogram: by maximum likelihood, and in the two plain ways.

The intervals are Wilson's, widened by the variance that the assignment errors add; for an empty
qubit they cover more than 95%. Where no excitation stands out from those errors, the occupations
are given as equal, with intervals from 0 to 1.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from ses_control.core.arrays import FloatArray, IntArray
from ses_control.core.errors import InputError, SesWarning
from ses_control.readout.assignment import AssignmentErrors
from ses_control.readout.histogram import Histogram
from ses_control.readout.strays import likeliest_strays

Z_95 = 1.959963984540054
SMOOTHING = 0.5  # shots added to each state where errors are worked out, so that none is 0
# Shots with several 1s may be this many times as common as the calibration says.
TOLERATED_EXCESS = 2.0


class Expectation(NamedTuple):
    value: float
    stderr: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """Where the excitation is, given that it was not `lost`. The occupations sum to 1."""

    occupations: FloatArray
    intervals: FloatArray
    """95%, shape (qubits, 2)."""
    lost: float
    covariance: FloatArray
    bias: FloatArray
    """How far keeping every state at 0 or above has moved the occupations."""

    def expectation(self, eigenvalues: FloatArray) -> Expectation:
        """Of an observable that has these values on the qubits."""
        variance = eigenvalues @ self.covariance @ eigenvalues + (eigenvalues @ self.bias) ** 2
        return Expectation(float(eigenvalues @ self.occupations), max(float(variance), 0.0) ** 0.5)


def estimate(histogram: Histogram, errors: AssignmentErrors) -> Estimate:
    """The likeliest occupations, from every shot. The assignment errors are taken as exact."""
    if histogram.shots == 0:
        raise InputError("The histogram holds no shots, so there is nothing to estimate.")
    likelihood, shots, strays = likeliest_strays(histogram, errors)
    _check_model(histogram, errors.heated(), shots)
    smooth = shots + SMOOTHING
    spread = likelihood.covariance(smooth)
    # One free Newton step undoes the bias of the bound at 0, which adds up over many empty qubits.
    unbiased = smooth + spread @ likelihood.score(smooth)
    # Two excitations never share a qubit, so those that strays often hold are found less often.
    room = np.r_[1, (1 - strays.mean()) / (1 - strays)]
    shots, smooth, unbiased = shots * room, smooth * room, (unbiased * room)[1:]
    spread = spread * np.outer(room, room)
    kept, lost = shots[1:].sum(), float(shots[0] / shots.sum())
    false_hits = np.sqrt(max(spread[1:, 1:].sum() - smooth[1:].sum(), 0))
    if min(kept, unbiased.sum()) < max(SMOOTHING, Z_95 * false_hits):
        return _nothing_known(histogram.qubits, lost)

    occupations, centre = shots[1:] / kept, unbiased / unbiased.sum()
    by_shots = _by_shots(smooth) * smooth[1:].sum() / kept
    covariance = by_shots @ spread[1:, 1:] @ by_shots.T
    noisy = _wilson(centre, kept, readout_variance(spread, smooth) * (smooth[1:].sum() / kept) ** 2)
    least = _wilson(occupations, kept, 0.0)
    intervals = np.c_[np.minimum(noisy, least)[:, 0], np.maximum(noisy, least)[:, 1]]
    return Estimate(
        occupations, _around(occupations, intervals), lost, covariance, occupations - centre
    )


def mixture(estimates: Sequence[Estimate], weights: Sequence[float]) -> Estimate:
    """States that were measured one by one, in exact proportions whatever shots each had."""
    if len(estimates) == 1:
        return estimates[0]
    shares = np.divide(weights, sum(weights))
    occupations = shares @ [part.occupations for part in estimates]
    # Each side of the intervals adds in quadrature, which keeps them lopsided near 0 and 1.
    reaches = np.array([part.intervals - part.occupations[:, None] for part in estimates])
    reach = np.sqrt(np.tensordot(shares**2, reaches**2, 1)) * [-1, 1]
    return Estimate(
        occupations,
        _around(occupations, occupations[:, None] + reach),
        float(shares @ [part.lost for part in estimates]),
        np.tensordot(shares**2, [part.covariance for part in estimates], 1),
        shares @ [part.bias for part in estimates],
    )


def readout_variance(covariance: FloatArray, shots: FloatArray) -> FloatArray:
    """Of each occupation, beyond that of counting, from the covariance of the shots per state."""
    by_shots = _by_shots(shots)
    excess = covariance[1:, 1:] - np.diag(shots[1:])
    return np.asarray(np.maximum(((by_shots @ excess) * by_shots).sum(axis=1), 0))


def raw_occupations(histogram: Histogram) -> FloatArray:
    """Each qubit's share of all the 1s that were read."""
    return _shares(np.einsum("r,rq->q", histogram.counts, histogram.bits))


def post_selected_occupations(histogram: Histogram) -> FloatArray:
    """Each qubit's share of the shots that read exactly one 1."""
    single = histogram.bits.sum(axis=1) == 1
    return _shares(histogram.counts[single] @ histogram.bits[single])


def _by_shots(shots: FloatArray) -> FloatArray:
    """The derivatives of the occupations by the shots in each excited state."""
    kept = shots[1:].sum()
    return np.asarray((np.eye(len(shots) - 1) - shots[1:, None] / kept) / kept)


def _shares(counts: IntArray) -> FloatArray:
    total = counts.sum()
    return np.asarray(counts / total) if total else np.full(len(counts), 1 / len(counts))


def _wilson(centre: FloatArray, shots: float, readout: FloatArray | float) -> FloatArray:
    """Every q within 1.96σ of `centre`, where σ² = q(1 − q)/shots + readout."""
    pull = Z_95**2 / shots
    middle = (centre + pull / 2) / (1 + pull)
    reach = np.sqrt(np.maximum(middle**2 - (centre**2 - Z_95**2 * readout) / (1 + pull), 0))
    return np.column_stack([middle - reach, middle + reach])


def _around(occupations: FloatArray, intervals: FloatArray) -> FloatArray:
    """Within 0 to 1, and holding the estimate to the last digit."""
    low, high = intervals.T
    return np.column_stack([np.clip(low, 0, occupations), np.clip(high, occupations, 1)])


def _nothing_known(qubits: int, lost: float) -> Estimate:
    warnings.warn(
        "No excitation stands out from the readout errors, so the occupations are unknown: they "
        "are given as equal, with intervals from 0 to 1. Check the π pulse and the readout, "
        "shorten the program, or take more shots.",
        SesWarning,
        stacklevel=3,
    )
    equal = np.full(qubits, 1 / qubits)
    spread = np.diag(equal) - np.outer(equal, equal)
    return Estimate(equal, np.tile([0.0, 1.0], (qubits, 1)), lost, spread, np.zeros(qubits))


def _check_model(histogram: Histogram, errors: AssignmentErrors, shots: FloatArray) -> None:
    seen = int(histogram.counts[histogram.bits.sum(axis=1) > 1].sum())
    expected = max(0.0, 1 - shots @ errors.clean_chances().sum(axis=1) / shots.sum())
    if seen and bdtrc(seen - 1, histogram.shots, min(1.0, TOLERATED_EXCESS * expected)) < 1e-6:
        warnings.warn(
            f"{seen:,} of {histogram.shots:,} shots read several qubits as 1, where the setup's "
            f"assignment errors and heat explain {expected * histogram.shots:,.0f}. The "
            "occupations and their intervals cannot be trusted. Calibrate the readout.",
            SesWarning,
            stacklevel=3,
        )
