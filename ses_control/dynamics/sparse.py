"""The Schrödinger equation for a sparse Hamiltonian and a few columns, and its adjoint.

`hertz` (elements, T) holds H[rows[e], columns[e]] in each cell, and stands for its mirror too.
"""

import math

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.dynamics.kernels import LARGEST_ANGLE, MOST_TERMS, NEGLIGIBLE, Array, compiled


def sparse_path(
    rows: IntArray, columns: IntArray, hertz: FloatArray, dt: float | FloatArray, start: Array
) -> ComplexArray:
    """The states `start` (modes, C) at each edge of the cells: (T + 1, modes, C)."""
    angles = np.ascontiguousarray((2 * np.pi * hertz * dt).T)
    path = np.empty((len(angles) + 1, *start.shape), complex)
    path[0] = start
    _evolve(np.array(rows, np.uintp), np.array(columns, np.uintp), angles, path.view(float))
    return path


def by_elements(
    rows: IntArray,
    columns: IntArray,
    hertz: FloatArray,
    dt: float | FloatArray,
    path: ComplexArray,
    adjoint: ComplexArray,
) -> FloatArray:
    """The derivative of Re tr(adjoint†·path[-1]) by `hertz`: (elements, T).

    With λ the adjoint evolved backwards, it is 2π·∫Im tr(λ†·∂H·ψ)dt, by the trapezoid rule.
    """
    dt = np.broadcast_to(dt, len(path) - 1)
    back = sparse_path(rows, columns, hertz[:, ::-1], -dt[::-1], adjoint)[::-1]
    overlaps = (back.conj() @ path.swapaxes(1, 2)).imag
    edges = overlaps[:, rows, columns] + overlaps[:, columns, rows] * (rows != columns)
    return np.asarray(np.pi * dt * (edges[1:] + edges[:-1]).T)


@compiled
def _evolve(rows: Array, columns: Array, angles: Array, path: Array) -> None:
    """`path` has real and imaginary parts in turn along its last axis."""
    _, modes, width = path.shape
    term, product, sums = np.empty((modes, width)), np.empty((modes, width)), np.empty(modes)
    for cell in range(len(angles)):
        sums[:] = 0
        for element in range(len(rows)):
            sums[rows[element]] += abs(angles[cell, element])
            if rows[element] != columns[element]:
                sums[columns[element]] += abs(angles[cell, element])
        substeps = max(1, math.ceil(sums.max() / LARGEST_ANGLE))
        path[cell + 1] = path[cell]
        for _ in range(substeps):
            _add_series(rows, columns, angles[cell], substeps, path[cell + 1], term, product)


@compiled
def _add_series(
    rows: Array, columns: Array, angles: Array, substeps: int,
    state: Array, term: Array, product: Array,
) -> None:  # fmt: skip
    modes, width = state.shape
    term[:] = state
    for order in range(1, MOST_TERMS):
        product[:] = 0
        for element in range(len(rows)):
            i, j, angle = rows[element], columns[element], angles[element]
            for k in range(width):
                product[i, k] += angle * term[j, k]
            if i != j:
                for k in range(width):
                    product[j, k] += angle * term[i, k]
        factor, norm = 1 / (order * substeps), 0.0
        for mode in range(modes):
            for k in range(0, width, 2):
                real, imaginary = factor * product[mode, k + 1], -factor * product[mode, k]
                term[mode, k], term[mode, k + 1] = real, imaginary
                state[mode, k] += real
                state[mode, k + 1] += imaginary
                norm += real * real + imaginary * imaginary
        if norm < NEGLIGIBLE:
            return
