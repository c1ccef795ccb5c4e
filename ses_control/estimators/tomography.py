"""Columns of a unitary from their fringes: one is a state, and all are the whole matrix.

Error bars come from redrawing the counts' noise, that of the references included. The infidelity
that noise alone would give is subtracted, and a result below 0 is given as 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.estimators.fringes import Fringes
from ses_control.estimators.reference import Reference


class Infidelity(NamedTuple):
    value: float
    stderr: float


@dataclass(frozen=True, eq=False)
class Columns:
    replicas: ComplexArray
    """The estimate, then its replicas, shape (replicas, qubits, starts)."""
    coherence: float
    """The fringes' size, as a share of that in the reference."""

    @property
    def values(self) -> ComplexArray:
        return np.asarray(self.replicas[0])

    @property
    def stderr(self) -> FloatArray:
        """Of the real and the imaginary part, shape (qubits, starts, 2)."""
        noise = self.replicas[1:] - self.replicas[0]
        return np.stack([noise.real.std(axis=0), noise.imag.std(axis=0)], axis=-1)

    def noise(self) -> Infidelity:
        """The infidelity that noise alone puts between the estimate and the truth."""
        misses = self._misses(self.values)[1:]
        return Infidelity(float(misses.mean()), float(misses.std()))

    def infidelity(self, target: ComplexArray) -> Infidelity:
        """1 − |Tr(target†·U)/starts|², less what noise adds, so it can come out below 0.

        It is quadratic in the error: the replicas' odd part is linear in their noise, and their
        even part is quadratic. The estimate's own noise puts the latter's variance into the former.
        """
        misses = self._misses(target)
        added, subtracted = np.split(misses[1:], 2)
        odd, even = (added - subtracted) / 2, (added + subtracted) / 2
        variance = max(np.mean(odd**2), even.var())
        return Infidelity(float(2 * misses[0] - even.mean()), float(np.sqrt(variance)))

    def _misses(self, target: ComplexArray) -> FloatArray:
        overlaps = np.einsum("rqs,qs->r", self.replicas, target.conj()) / target.shape[1]
        return np.asarray(1 - np.abs(overlaps) ** 2)


def estimate_columns(
    fringes: Fringes,
    reference: Reference,
    starts: Sequence[int],
    coherent: ComplexArray,
    damped: ComplexArray,
) -> Columns:
    """The nearest orthonormal columns to the fringes, once the reference is taken out.

    The model's evolution, `coherent` and as `damped` by decoherence, enters only through small
    corrections: for unequal damping, and for drive that leaks to starts that were not measured.
    """
    pairs = len(reference.readout) // 2
    found = fringes.with_replicas(pairs, np.random.default_rng(1))
    found = np.linalg.solve(reference.readout, found)
    prepared = reference.preparation[:, :, starts]
    others = np.setdiff1d(np.arange(len(coherent)), starts)
    predicted = damped @ prepared
    turn = np.exp(1j * np.angle((predicted.conj() * found).sum(axis=(1, 2), keepdims=True)))
    found = found - turn * _norm(found) / _norm(predicted) * damped[:, others] @ prepared[:, others]
    found = found @ np.linalg.inv(prepared[:, starts])
    columns = _orthonormal(found)
    undamping = coherent[:, starts] - _orthonormal(damped[:, starts])
    coherence = np.einsum("rqs,rqs->r", columns.conj(), found).real / len(starts)
    return Columns(
        _orthonormal(columns + turn * undamping), float(2 * coherence[0] - coherence[1:].mean())
    )


def _norm(matrices: ComplexArray) -> FloatArray:
    return np.asarray(np.linalg.norm(matrices, axis=(1, 2), keepdims=True))


def _orthonormal(matrices: ComplexArray) -> ComplexArray:
    left, _, right = np.linalg.svd(matrices, full_matrices=False)
    return np.asarray(left @ right)
