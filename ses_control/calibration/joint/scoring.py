"""How far the counts of known programs lie from the ideal, beyond shot noise and the counting.

The counting (an imperfect start, decoherence, the readout) is fitted along, since it is no
coherent error of the program. What that fit takes up is allowed for by each residual's leverage.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ses_control.calibration.joint.counting import Counted, Counting, by_leak, residuals
from ses_control.calibration.joint.trials import Trials
from ses_control.calibration.joint.widths import likeliest_widths
from ses_control.calibration.routine import Estimate
from ses_control.core.arrays import BoolArray, FloatArray

ROUNDS = 12
WIDEST = 3.0  # of a prior, so that the counting cannot pass for a program that went wrong


@dataclass(frozen=True, eq=False)
class Scores:
    """Arrays are (rows, qubits), or (rows,). `freedom` is the χ² that shot noise alone leaves."""

    trials: Trials
    counting: Counting
    shares: FloatArray
    residuals: FloatArray
    freedom: FloatArray

    @classmethod
    def of(cls, trials: Trials) -> Self:
        start = counting = Counting.of(trials.device)
        priors, names = start.priors()
        free = np.flatnonzero(priors)
        families = np.unique(np.array(names)[free], return_inverse=True)[1]
        x, widths = np.zeros(len(free)), np.ones(len(free))
        outcomes = start.alive.sum() - 1
        freedom = np.full(len(trials.start), float(outcomes))
        for _ in range(ROUNDS):
            errors, slopes = _linearised(trials, counting)
            weights = _weights(trials, errors, freedom)
            jacobian = (slopes[..., free] * priors[free] * weights[:, None, None]).reshape(
                errors.size, -1
            )
            covariance = np.linalg.inv(jacobian.T @ jacobian + np.diag(widths**-2))
            x -= covariance @ (jacobian.T @ (errors * weights[:, None]).ravel() + x / widths**2)
            leverage = ((jacobian @ covariance) * jacobian).sum(axis=1).reshape(errors.shape)
            freedom = outcomes - leverage.sum(axis=1)
            widths = likeliest_widths(x, np.diag(covariance), widths, families).clip(max=WIDEST)
            values = start.values.copy()
            values[free] += priors[free] * x
            counting = replace(start, values=values)
        shares = _counted(trials, counting).shares
        return cls(trials, counting, shares.T, _errors(trials, shares), freedom)

    @property
    def weights(self) -> FloatArray:
        """One over each row's standard deviation, in units of shot noise."""
        return _weights(self.trials, self.residuals, self.freedom)

    @property
    def leak(self) -> float:
        """The share of the excitation that a π pulse puts on other qubits."""
        return float((np.abs(self.counting.leak) ** 2).sum() / self.counting.alive.sum())

    def shot_noise(self, rows: BoolArray) -> float:
        """What `classical_infidelity` takes out, and a perfect chip would otherwise show."""
        return float((self.freedom[rows] * self._unit(rows)).mean())

    def classical_infidelity(self, rows: BoolArray) -> Estimate:
        """For one program, from some trials. Its error is their scatter, or else shot noise."""
        trials, unit = self.trials, self._unit(rows)
        excess = ((self.residuals[rows] ** 2).sum(axis=1) - self.freedom[rows]) * unit
        trial = np.unique(trials.trial[rows], return_inverse=True)[1]
        means = np.bincount(trial, excess) / np.bincount(trial)
        noise = np.sqrt(2 * self.freedom[rows] @ unit**2) / rows.sum()
        scatter = means.std(ddof=1) / np.sqrt(len(means))
        return Estimate(float(means.mean()), float(max(noise, scatter)))

    def _unit(self, rows: BoolArray) -> FloatArray:
        """One program's infidelity for each unit of a row's χ²."""
        shots, outcomes = self.trials.counts[rows].sum(axis=1), self.counting.alive.sum() - 1
        return np.asarray(outcomes / (4 * shots * self.freedom[rows].mean() * self.trials.programs))


def _counted(trials: Trials, counting: Counting) -> Counted:
    start = np.eye(trials.device.size)[:, trials.start]
    amplitudes = np.einsum("rkj,jr->kr", trials.unitary, start + counting.leak.T @ start)
    mean = (np.abs(trials.states) ** 2).mean(axis=1).T
    return Counted(counting, amplitudes, mean, start, trials.whole)


def _errors(trials: Trials, shares: FloatArray) -> FloatArray:
    alive = trials.device.usable[: trials.device.size]
    return np.asarray(residuals(shares, trials.counts.T)[0].T * alive)


def _linearised(trials: Trials, counting: Counting) -> tuple[FloatArray, FloatArray]:
    """The residuals, and their derivatives (rows, qubits, values) by the counting's values."""
    counted, units = _counted(trials, counting), np.eye(trials.device.size)
    steepness, slopes = residuals(counted.shares, trials.counts.T)[1], []
    for outcome in units:
        adjoint, by_rest = counted.pull_back(outcome[:, None] * steepness)
        at_start = np.einsum("rkj,kr->jr", trials.unitary.conj(), adjoint)
        slopes.append(np.r_[by_leak(units[:, trials.start], at_start), by_rest])
    return _errors(trials, counted.shares), np.transpose(slopes, (2, 0, 1))


def _weights(trials: Trials, errors: FloatArray, freedom: FloatArray) -> FloatArray:
    kinds = trials.is_step.astype(int)
    chi2, expected = (
        np.bincount(kinds, each)[kinds] for each in ((errors**2).sum(axis=1), freedom)
    )
    return np.asarray((chi2 / expected).clip(1) ** -0.5)
