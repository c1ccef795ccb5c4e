"""What the pulses, the idling and the trips add to every measured evolution.

Fringes are M = diag(readout)·U·preparation. Both factors hold each drive line's unknown phase,
and the preparation also holds the drive's crosstalk. Two references give them:

- the rest, a step that does next to nothing, gives their product;
- the probe, a step of a real K, tells them apart. Its U is symmetric however wrong its elements
  are, and only the right `readout` makes it come out so.

That leaves each qubit's sign open. It is taken from the probe as the device model predicts it.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.special import gammaincc

from ses_control.core.arrays import BoolArray, ComplexArray
from ses_control.estimators.fringes import Fringes, replica_pairs

ROUNDS = 6
BY_CHANCE = 1e-3  # crosstalk that noise would mimic more often than this is taken as absent
FAINTEST = 4.0  # standard errors, of a fringe that can serve as a reference


@dataclass(frozen=True, eq=False)
class Reference:
    """Along the first axis: the estimate, then its replicas as in `Fringes.with_replicas`."""

    readout: ComplexArray
    """Shape (replicas, qubits)."""
    preparation: ComplexArray
    """Shape (replicas, qubits, qubits)."""
    probe_error: float
    """How far the probe is from its prediction, beyond noise, as a process infidelity."""

    @classmethod
    def of(
        cls, rest: Fringes, probe: Fringes, rest_unitary: ComplexArray, probe_unitary: ComplexArray
    ) -> "Reference":
        """The fringes have every qubit as a start. The unitaries are the model's."""
        size, rng = len(rest_unitary), np.random.default_rng(0)
        rests, probes = (each.with_replicas(replica_pairs(size), rng) for each in (rest, probe))
        solve = partial(_solve, rests, probes, rest_unitary, probe_unitary)
        readout, preparation, found = solve(np.ones((size, size), bool))
        if not _has_crosstalk(preparation):
            readout, preparation, found = solve(np.eye(size, dtype=bool))
        overlaps = np.abs(np.einsum("rqs,qs->r", found, probe_unitary.conj())) ** 2
        misses = 1 - overlaps / (size * (np.abs(found) ** 2).sum(axis=(1, 2)))
        return cls(readout, preparation, float(2 * misses[0] - misses[1:].mean()))


def faint_qubits(rest: Fringes) -> BoolArray:
    """Those whose own fringe does not stand out from the noise."""
    return np.asarray(np.abs(rest.values.diagonal()) < FAINTEST * rest.variance.diagonal() ** 0.5)


def _solve(
    rest: ComplexArray,
    probe: ComplexArray,
    rest_unitary: ComplexArray,
    probe_unitary: ComplexArray,
    kept: BoolArray,
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """The readout, the elements `kept` of the preparation, and the probe's unitary by them.

    An error exp(x_q) of the readout makes U_qs − U_sq = 2·(x_q − x_s)·U_qs. In least squares
    that is an equation for x with the Laplacian of the weights |U_qs|².
    """
    weights = np.abs(probe_unitary) ** 2
    inverse_laplacian = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, 1e-9)

    def by(readout: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        preparation = kept * (rest_unitary.conj().T @ (rest / readout[..., None]))
        return preparation, (probe / readout[..., None]) @ np.linalg.inv(preparation)

    own = np.diagonal(rest[0]) / np.diagonal(rest_unitary)
    readout = np.tile(_along_a_tree(probe[0] / own, probe_unitary), (len(rest), 1))
    for _ in range(ROUNDS):
        found = by(readout)[1]
        common = np.einsum("rqs,qs->r", found, probe_unitary.conj()) / len(weights)
        skew = ((found - found.swapaxes(1, 2)) * probe_unitary.conj()).sum(axis=2)
        step = (skew / (2 * common[:, None])) @ inverse_laplacian
        readout = readout * np.exp(step / np.maximum(1, 2 * np.abs(step).max(1, keepdims=True)))
    return readout, *by(readout)


def _along_a_tree(found: ComplexArray, predicted: ComplexArray) -> ComplexArray:
    """Rough phases L with found = L·predicted·L⁻¹, from the strongest elements."""
    common = np.vdot(predicted.diagonal(), found.diagonal())
    ratios = found * predicted.conj() * common.conjugate()
    ratios = ratios + ratios.conj().T
    tree = minimum_spanning_tree(np.triu(2 - np.abs(predicted), 1))
    order, parents = breadth_first_order(tree, 0, directed=False)
    angles = np.zeros(len(found))
    for qubit in order[1:]:
        angles[qubit] = angles[parents[qubit]] + np.angle(ratios[qubit, parents[qubit]])
    return np.asarray(np.exp(1j * angles))


def _has_crosstalk(preparation: ComplexArray) -> bool:
    """Correcting for none would only double the noise."""
    leaks = preparation[:, ~np.eye(preparation.shape[1], dtype=bool)]
    if not leaks.size:
        return False
    scores = np.abs(leaks[0]) ** 2 / leaks[1:].var(axis=0)
    together, singly = gammaincc(len(scores), scores.sum()), len(scores) * np.exp(-scores.max())
    return bool(min(together, singly) < BY_CHANCE)
