"""The propagator behind a series of fringes: by a matrix pencil, and then by likelihood.

The fringes after p ticks are M_p = Φ^p·Q, all n × n. Q is whatever the pulses and edges do, so the
eigenvalues of Φ need no reference. Each chance is near ½, where the noise is white and normal, so
the likeliest Φ is that of least squares.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ses_control.core.arrays import ComplexArray, IntArray

SAME = 1e-9  # eigenvalues closer than this take the derivative in place of the difference quotient


@dataclass(frozen=True, eq=False)
class Series:
    """A model of the fringes. `ticks` count from the first that was measured."""

    propagator: ComplexArray
    first: ComplexArray

    @classmethod
    def by_pencil(cls, fringes: ComplexArray, ticks: IntArray) -> "Series":
        """From the fringes (times, n, n) that are one tick apart: the Φ with Φ·M_p ≈ M_(p+1)."""
        (before,) = np.nonzero(np.diff(ticks) == 1)
        earlier, later = np.hstack(list(fringes[before])), np.hstack(list(fringes[before + 1]))
        # Noise in the earlier ones shrinks the solution, and would pass for decay.
        solution = later @ np.linalg.pinv(earlier)
        return cls(
            solution * np.linalg.norm(later) / np.linalg.norm(solution @ earlier), fringes[0]
        )

    @cached_property
    def modes(self) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """z, A and A⁻¹ with Φ = A·diag(z)·A⁻¹."""
        values, vectors = np.linalg.eig(self.propagator)
        return values, vectors, np.linalg.inv(vectors)

    def at(self, ticks: IntArray) -> ComplexArray:
        values, vectors, inverse = self.modes
        return np.asarray((vectors * values ** ticks[:, None, None]) @ (inverse @ self.first))

    def improved(self, fringes: ComplexArray, ticks: IntArray) -> "Series":
        """One step of Gauss and Newton, in O(times·n³).

        In the basis of the modes, element (j, k) of the residual depends on two unknowns alone:
        (z_j^p − z_k^p)/(z_j − z_k)·δΦ_jk + z_j^p·δQ_jk.
        """
        values, vectors, inverse = self.modes
        rows = inverse @ self.first
        residual = inverse @ (fringes - self.at(ticks)) @ np.linalg.inv(rows)
        powers, gaps = values ** ticks[:, None], values[:, None] - values
        by_first = powers[:, :, None]
        is_same = np.abs(gaps) < SAME
        by_propagator = np.where(
            is_same,
            ticks[:, None, None] * by_first / values[:, None],
            (by_first - powers[:, None, :]) / np.where(is_same, 1, gaps),
        )
        slope_weights, offset_weights = line_weights(by_propagator, by_first)
        return Series(
            self.propagator + vectors @ (slope_weights * residual).sum(axis=0) @ inverse,
            self.first + vectors @ (offset_weights * residual).sum(axis=0) @ rows,
        )


def line_weights(first: ComplexArray, second: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Weights that give a and b from y ≈ a·first + b·second, in least squares along axis 0."""
    one, two = (np.abs(first) ** 2).sum(axis=0), (np.abs(second) ** 2).sum(axis=0)
    both = (first.conj() * second).sum(axis=0)
    determinant = one * two - np.abs(both) ** 2
    return (
        (two * first.conj() - both * second.conj()) / determinant,
        (one * second.conj() - both.conj() * first.conj()) / determinant,
    )
