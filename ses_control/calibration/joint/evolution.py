"""The Schrödinger equation and its adjoint, for LANES probes side by side.

    hertz      (elements, cells, LANES)       H[rows[e], columns[e]], and its mirror
    turns      (cells, LANES)                 2π·dt, and 0 after a probe's end
    states     (cells + 1, 2, modes, LANES)   real and imaginary parts at each edge of the cells

Single precision is far finer than shot noise.
"""

from typing import NamedTuple

import numpy as np

from ses_control.calibration.joint.lanes import any_above, load, same, store
from ses_control.core.arrays import IntArray
from ses_control.dynamics.kernels import Array, compiled

NEGLIGIBLE = 1e-11  # squared norm of the last Taylor term kept
MOST_TERMS = 60


class Pattern(NamedTuple):
    """Where H has elements. Row i has `element[k]` in `column[k]`, from k = bounds[i] on."""

    rows: IntArray
    columns: IntArray
    bounds: IntArray
    column: IntArray
    element: IntArray

    @classmethod
    def of(cls, rows: IntArray, columns: IntArray) -> "Pattern":
        mirrored = np.flatnonzero(rows != columns)
        row, column = np.r_[rows, columns[mirrored]], np.r_[columns, rows[mirrored]]
        element, order = np.r_[np.arange(len(rows)), mirrored], np.argsort(row, kind="stable")
        bounds = np.r_[0, np.cumsum(np.bincount(row))]
        return cls(np.array(rows), np.array(columns), bounds, column[order], element[order])


@compiled
def evolve(pattern: Pattern, hertz: Array, turns: Array, states: Array) -> None:
    """Fill `states` from its first entry on: ψ ← exp(−2πi·H·dt)·ψ in each cell."""
    work = np.empty((2, *states.shape[1:]), np.float32)
    angles = np.empty((len(hertz), hertz.shape[2]), np.float32)
    for cell in range(len(turns)):
        _advance(pattern, hertz, turns, cell, 1.0, states[cell], states[cell + 1], angles, work)


@compiled
def pull_back(
    pattern: Pattern, hertz: Array, turns: Array, states: Array, adjoint: Array, by_hertz: Array
) -> None:
    """The derivative of Re⟨λ|ψ⟩ at the end by each element in each cell.

    λ, given as `adjoint` (2, modes, LANES), is evolved backwards in place. The derivative is
    2π·∫Im⟨λ|∂H|ψ⟩dt, by the trapezoid rule.
    """
    work = np.empty((2, *adjoint.shape), np.float32)
    angles = np.empty((len(hertz), hertz.shape[2]), np.float32)
    later = np.empty_like(angles)
    for edge in range(len(turns), -1, -1):
        if edge < len(turns):
            _advance(pattern, hertz, turns, edge, -1.0, adjoint, adjoint, angles, work)
        for element in range(len(hertz)):
            i, j = pattern.rows[element], pattern.columns[element]
            here = same(0.25 if i == j else 0.5) * (
                load(adjoint, (0, i)) * load(states, (edge, 1, j))
                - load(adjoint, (1, i)) * load(states, (edge, 0, j))
                + load(adjoint, (0, j)) * load(states, (edge, 1, i))
                - load(adjoint, (1, j)) * load(states, (edge, 0, i))
            )
            if edge < len(turns):
                both = here + load(later, (element,))
                store(by_hertz, (element, edge), both * load(turns, (edge,)))
            store(later, (element,), here)


@compiled
def _advance(
    pattern: Pattern, hertz: Array, turns: Array, cell: int, sign: float,
    before: Array, after: Array, angles: Array, terms: Array,
) -> None:  # fmt: skip
    bounds, column, element, modes = pattern.bounds, pattern.column, pattern.element, after.shape[1]
    for index in range(len(angles)):
        store(angles, (index,), load(hertz, (index, cell)) * load(turns, (cell,)))
    for part in range(2):
        for i in range(modes):
            store(terms, (0, part, i), load(before, (part, i)))
            store(after, (part, i), load(before, (part, i)))
    for order in range(1, MOST_TERMS):
        new, old, norm = order % 2, 1 - order % 2, same(0)
        forwards, backwards = same(sign / order), same(-sign / order)
        for i in range(modes):
            real = imaginary = same(0)
            for k in range(np.uintp(bounds[i]), np.uintp(bounds[i + 1])):
                angle = load(angles, (element[k],))
                real += angle * load(terms, (old, 1, column[k]))
                imaginary += angle * load(terms, (old, 0, column[k]))
            real, imaginary = real * forwards, imaginary * backwards
            store(terms, (new, 0, i), real)
            store(terms, (new, 1, i), imaginary)
            store(after, (0, i), load(after, (0, i)) + real)
            store(after, (1, i), load(after, (1, i)) + imaginary)
            norm += real * real + imaginary * imaginary
        if not any_above(norm, same(NEGLIGIBLE)):
            return
