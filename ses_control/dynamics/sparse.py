"""Several states through a sparse, real symmetric Hamiltonian that is constant in each cell."""

import math

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.dynamics.kernels import LARGEST_ANGLE, MOST_TERMS, Array, compiled

NEGLIGIBLE = 1e-9  # the bound on the first term that is left out
DENSE_SHARE = 0.1  # of the elements; above it, BLAS on the whole matrix is faster


def sparse_path(
    rows: IntArray,
    columns: IntArray,
    angles: FloatArray,
    states: ComplexArray,
    marks: IntArray,
) -> ComplexArray:
    """The `states` (M, k) after each number of cells in `marks`, which rise: (marks, M, k).

    `angles` (cells, E) holds H·dt for the elements (rows[e], columns[e]) and their mirrors. The
    first M are the diagonal.
    """
    size, count = states.shape
    # Each element off the diagonal acts in two rows.
    acts_in = np.r_[rows[size:], columns[size:]]
    order = np.argsort(acts_in, kind="stable")
    parts = np.empty((len(marks), size, 2 * count))
    _advance(
        np.searchsorted(acts_in[order], np.arange(size + 1)),
        np.r_[columns[size:], rows[size:]][order].astype(np.intp),
        np.tile(np.arange(size, len(rows)), 2)[order],
        np.array(angles, float, order="C"),
        np.ascontiguousarray(np.hstack([states.real, states.imag]), float),
        np.array(marks, np.intp),
        parts,
    )
    return np.asarray(parts[..., :count] + 1j * parts[..., count:])


@compiled
def _advance(
    starts: Array, sources: Array, elements: Array,
    angles: Array, state: Array, marks: Array, path: Array,
) -> None:  # fmt: skip
    """`state` holds the real parts and then the imaginary ones, so each row is one real vector."""
    size, half = len(state), state.shape[1] // 2
    matrix, work = np.zeros((size, size)), np.empty((2, size, 2 * half))
    cell, phase = 0, 0.0
    for mark in range(len(marks)):
        while cell < marks[mark]:
            values = angles[cell]
            centre, radius = _spread(starts, elements, values)
            substeps = int(radius / LARGEST_ANGLE) + 1
            for row in range(size):
                matrix[row, row] = (values[row] - centre) / substeps
                for entry in range(starts[row], starts[row + 1]):
                    matrix[row, sources[entry]] = values[elements[entry]] / substeps
            for _ in range(substeps):
                _series(starts, sources, matrix, radius / substeps, state, work)
            cell, phase = cell + 1, phase + centre
        cosine, sine = math.cos(phase), math.sin(phase)
        path[mark, :, :half] = cosine * state[:, :half] + sine * state[:, half:]
        path[mark, :, half:] = cosine * state[:, half:] - sine * state[:, :half]


@compiled
def _series(
    starts: Array, sources: Array, matrix: Array, radius: float, state: Array, work: Array
) -> None:
    """Multiply the state by exp(−i·matrix), whose eigenvalues lie within `radius`."""
    size, half = len(state), state.shape[1] // 2
    term, product, bound = work[0], work[1], radius
    term[:] = state
    for order in range(1, MOST_TERMS):
        if DENSE_SHARE * size**2 < len(sources):
            np.dot(matrix, term, product)
        else:
            _multiply(starts, sources, matrix, term, product)
        scale = 1 / order
        for row in range(size):
            for k in range(half):
                term[row, k] = scale * product[row, half + k]
                term[row, half + k] = -scale * product[row, k]
            for k in range(2 * half):
                state[row, k] += term[row, k]
        bound *= radius / (order + 1)
        if bound < NEGLIGIBLE:
            break


@compiled
def _spread(starts: Array, elements: Array, values: Array) -> tuple[float, float]:
    """A centre of the spectrum, and a bound on how far any eigenvalue lies from it."""
    low, high = np.inf, -np.inf
    for row in range(len(starts) - 1):
        radius = 0.0
        for entry in range(starts[row], starts[row + 1]):
            radius += abs(values[elements[entry]])
        low, high = min(low, values[row] - radius), max(high, values[row] + radius)
    return (low + high) / 2, (high - low) / 2


@compiled
def _multiply(starts: Array, sources: Array, matrix: Array, term: Array, product: Array) -> None:
    for row in range(len(term)):
        diagonal = matrix[row, row]
        for k in range(term.shape[1]):
            product[row, k] = diagonal * term[row, k]
        for entry in range(starts[row], starts[row + 1]):
            source = sources[entry]
            value = matrix[row, source]
            for k in range(term.shape[1]):
                product[row, k] += value * term[source, k]
