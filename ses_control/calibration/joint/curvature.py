"""Fisher's information: whole for a small chip, and in one block for each part on a large one.

A block takes what acts on one element of the Hamiltonian, so that parameters which can stand in
for each other stay together. Each probe adds rows to the blocks and is forgotten; on a large chip
it adds one row, a random mix of its outcomes.

With blocks, the error bars leave out what parts have in common, and are too small.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular
from scipy.linalg.blas import dsyrk

from ses_control.calibration.joint.lanes import LANES
from ses_control.calibration.joint.prediction import Batch, Prediction
from ses_control.calibration.joint.tables import NODES
from ses_control.calibration.joint.tangent import Tangent
from ses_control.core.arrays import FloatArray, IntArray

LARGEST_WHOLE = 3200
ROWS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Information:
    """Lower triangles, each for the entries of x in its group."""

    groups: list[IntArray]
    blocks: Sequence[FloatArray]
    felt: FloatArray
    """How much the probes feel each of the tables' values, up to a factor."""

    @classmethod
    def of(cls, tangent: Tangent, weighted: Iterable[tuple[Batch, FloatArray]]) -> Self:
        """From batches, each with a weight for every lane."""
        groups, rng = _groups(tangent), np.random.default_rng(0)
        blocks = [np.zeros((len(group), len(group)), order="F") for group in groups]
        waiting, squares = [tangent.anchor_slopes.T], np.zeros(len(tangent.tables.values))

        def add_waiting() -> None:
            rows = np.hstack(waiting)
            for group, block in zip(groups, blocks, strict=True):
                dsyrk(1.0, rows[group].T, 1.0, block, trans=True, lower=True, overwrite_c=True)
            waiting.clear()

        for batch, weights in weighted:
            prediction, qubits = Prediction(tangent.tables, batch), len(batch.start)
            signs = rng.choice([-1, 1], (1, qubits, LANES))
            for mix in np.eye(qubits)[..., None] if len(groups) == 1 else signs:
                if len(waiting) * LANES >= ROWS_AT_ONCE:
                    add_waiting()
                by_values = prediction.pull_back(mix * weights**0.5, each=True)
                waiting.append(tangent.pull_back(by_values))
                squares += np.einsum("vl,vl->v", by_values, by_values)
        add_waiting()
        return cls(groups, blocks, np.sqrt(squares))

    def with_prior(self, precision: FloatArray) -> "Posterior":
        factors = [
            cholesky(
                block + np.diag(precision[group]), lower=True, overwrite_a=True, check_finite=False
            )
            for group, block in zip(self.groups, self.blocks, strict=True)
        ]
        return Posterior(self.groups, factors)


@dataclass(frozen=True, eq=False)
class Posterior:
    """The Cholesky factors of information and prior together."""

    groups: list[IntArray]
    factors: list[FloatArray]

    def solve(self, vector: FloatArray) -> FloatArray:
        solved = np.empty_like(vector)
        for group, factor in zip(self.groups, self.factors, strict=True):
            solved[group] = cho_solve((factor, True), vector[group], check_finite=False)
        return solved

    @cached_property
    def variances(self) -> FloatArray:
        variances = np.empty(sum(map(len, self.groups)))
        for group, factor in zip(self.groups, self.factors, strict=True):
            inverse = lapack.dtrtri(factor, lower=True)[0]
            variances[group] = np.einsum("ij,ij->j", inverse, inverse)
        return variances

    def draws(self, count: int) -> FloatArray:
        """Deviations (count, x). They are fixed, so the same data give the same figures again."""
        normal = np.random.default_rng(0).standard_normal((sum(map(len, self.groups)), count))
        for group, factor in zip(self.groups, self.factors, strict=True):
            normal[group] = solve_triangular(factor, normal[group], trans="T", lower=True)
        return normal.T


def _groups(tangent: Tangent) -> list[IntArray]:
    space, layout = tangent.space, tangent.space.layout
    if space.size <= LARGEST_WHOLE:
        return [np.arange(space.size)]
    lines, qubits = len(layout.rest), tangent.tables.dressed.shape[1]
    owners = np.full(space.size, lines)
    owners[-len(space.direct) :] = np.minimum(space.direct // lines, lines)
    channel_lines, outputs = layout.channels
    # A coupler's shift of a qubit belongs with that qubit's offset and crosstalk.
    is_shift = (outputs >= qubits) & (outputs < 2 * qubits)
    acts_on = np.where(is_shift, outputs - qubits, channel_lines)
    for moved, run, slopes in tangent.pieces:
        if run.start < layout.curves_at:
            owners[moved] = run.start // layout.lags
        else:
            strongest = np.abs(slopes).argmax(axis=1)
            owners[moved] = acts_on[(run.start - layout.curves_at + strongest) // NODES]
            # The line's own parameters move its shifts too, and stay with it.
            spread = (slopes.reshape(len(moved), -1, NODES) != 0).any(axis=2).sum(axis=1) > 1
            owners[moved[spread]] = channel_lines[(run.start - layout.curves_at) // NODES]
    return [np.flatnonzero(owners == owner) for owner in np.unique(owners)]
