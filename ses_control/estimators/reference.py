"""What the pulses, the idling and the trips add to every measured evolution.

Fringes are M = readout·U·preparation. Both factors hold each drive line's unknown phase. Two
references give them:

- the rest, a step that does next to nothing, gives their product;
- the probe, a step of a real K, tells them apart. Its U is symmetric however wrong its elements
  are, and only the right `readout` makes it come out so.

That leaves each qubit's sign open. It is taken from the probe as the device model predicts it.

Off its diagonal the rest shows two things. Crosstalk of the drives belongs to the preparation.
Exchange through couplers that are not quite off is i times a real symmetric matrix, and acts
during both pulses; the probe tells which share of it belongs to the readout.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.special import chdtrc

from ses_control.core.arrays import BoolArray, ComplexArray, FloatArray
from ses_control.estimators.fringes import Fringes, replica_pairs

ROUNDS = 6
BY_CHANCE = 1e-3  # a leak that noise would mimic more often than this is taken as absent
FAINTEST = 4.0  # standard errors, of a fringe that can serve as a reference


@dataclass(frozen=True, eq=False)
class Reference:
    """Both are (replicas, n, n): the estimate, then its replicas as in `Fringes.with_replicas`."""

    readout: ComplexArray
    preparation: ComplexArray
    probe_error: float
    """How far the probe is from its prediction, beyond noise, as a process infidelity."""
    leak: float
    """The power that a start's drive leaks to the others, beyond noise, as a share of its own."""

    @classmethod
    def of(
        cls, rest: Fringes, probe: Fringes, rest_unitary: ComplexArray, probe_unitary: ComplexArray
    ) -> "Reference":
        """The fringes have every qubit as a start. The unitaries are the model's."""
        size, rng = len(rest_unitary), np.random.default_rng(0)
        rests, probes = (each.with_replicas(replica_pairs(size), rng) for each in (rest, probe))
        pair = _Pair(rests, probes, rest_unitary, probe_unitary)
        found = pair.solved(exchange=True, crosstalk=True)
        # Correcting for a leak that is not there would only add its noise.
        rows, columns = np.triu_indices(size, 1)
        there, back = found.leaks[:, rows, columns], found.leaks[:, columns, rows]
        uneven = np.hstack([there.real, back.real, (there - back).imag / np.sqrt(2)])
        # Exchange could mimic the fourth of every four real numbers, so that one is left out.
        leak = 4 / 3 * max(0.0, (uneven[0] ** 2 - uneven[1:].var(axis=0)).sum()) / size
        if not _stands_out(uneven):
            found = pair.solved(exchange=_stands_out((there + back).imag), crosstalk=False)
        overlaps = np.abs(np.einsum("rqs,qs->r", found.probe, probe_unitary.conj())) ** 2
        misses = 1 - overlaps / (size * (np.abs(found.probe) ** 2).sum(axis=(1, 2)))
        probe_error = float(2 * misses[0] - misses[1:].mean())
        return cls(found.readout, found.preparation, probe_error, float(leak))

    def as_exact(self) -> "Reference":
        """With replicas that all equal the estimate."""
        readout, preparation = (x[:1].repeat(len(x), 0) for x in (self.readout, self.preparation))
        return replace(self, readout=readout, preparation=preparation)


def faint_qubits(rest: Fringes) -> BoolArray:
    """Those whose own fringe does not stand out from the noise."""
    return np.asarray(np.abs(rest.values.diagonal()) < FAINTEST * rest.variance.diagonal() ** 0.5)


class _Factors(NamedTuple):
    readout: ComplexArray
    preparation: ComplexArray
    probe: ComplexArray
    leaks: ComplexArray
    """The rest off its diagonal, each column as a share of its own qubit's fringe."""
    exchange: ComplexArray


@dataclass(frozen=True, eq=False)
class _Pair:
    rest: ComplexArray
    probe: ComplexArray
    rest_unitary: ComplexArray
    probe_unitary: ComplexArray

    def solved(self, exchange: bool, crosstalk: bool) -> _Factors:
        """With readout = diag(gains)·(1 + share·exchange), by Gauss and Newton.

        An error exp(X) of the readout, X symmetric, gives the probe U − Uᵀ = 2·[X, U]. For the
        diagonal of X, least squares is an equation with the Laplacian of the weights |U_qs|².
        """
        U = self.probe_unitary
        inverse_laplacian = np.linalg.pinv(laplacian(U), 1e-9)

        def diagonal_for(skew: ComplexArray) -> ComplexArray:
            return np.asarray((skew * U.conj()).sum(axis=2) @ inverse_laplacian)

        own = self.rest[0].diagonal() / self.rest_unitary.diagonal()
        gains = np.tile(_along_a_tree(self.probe[0] / own, U), (len(self.rest), 1))
        share = np.zeros((len(gains), 1, 1))
        for _ in range(ROUNDS):
            found = self._factors(gains, share, exchange, crosstalk)
            common = _inner(U, found.probe) / len(U)
            skew = (found.probe - found.probe.swapaxes(1, 2)) / (2 * common)
            by_share = found.exchange @ U - U @ found.exchange
            alike = diagonal_for(by_share)
            unlike = by_share - (alike[:, :, None] - alike[:, None, :]) * U
            change = _inner(unlike, skew).real / (_inner(unlike, unlike).real + 1e-12)
            change = np.clip(share + change, 0, 1) - share
            step = diagonal_for(skew) - change[:, 0] * alike
            gains = gains * np.exp(step / np.maximum(1, 2 * np.abs(step).max(1, keepdims=True)))
            share = share + change
        return self._factors(gains, share, exchange, crosstalk)

    def _factors(
        self, gains: ComplexArray, share: FloatArray, exchange: bool, crosstalk: bool
    ) -> _Factors:
        identity = np.eye(gains.shape[1])
        both = self.rest_unitary.conj().T @ (self.rest / gains[..., None])
        own = np.diagonal(both, axis1=1, axis2=2)[:, None, :]
        leaks = both / own - identity
        exchanged = exchange * 0.5j * (leaks + leaks.swapaxes(1, 2)).imag
        mixing = identity + share * exchanged
        preparation = np.linalg.solve(mixing, identity + (leaks if crosstalk else exchanged)) * own
        readout = gains[..., None] * mixing
        probe = np.linalg.solve(readout, self.probe) @ np.linalg.inv(preparation)
        return _Factors(readout, preparation, probe, leaks, exchanged)


def laplacian(probe_unitary: ComplexArray) -> FloatArray:
    """How firmly a probe ties each qubit's phase to the others'."""
    weights = np.abs(probe_unitary) ** 2
    return np.asarray(np.diag(weights.sum(axis=1)) - weights)


def _inner(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    return np.asarray((first.conj() * second).sum(axis=(-2, -1), keepdims=True))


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


def _stands_out(values: FloatArray) -> bool:
    """Whether these (replicas, count) differ from 0, together or any one of them."""
    if not (count := values.shape[1]):
        return False
    scores = values[0] ** 2 / values[1:].var(axis=0)
    return bool(min(chdtrc(count, scores.sum()), count * chdtrc(1, scores.max())) < BY_CHANCE)
