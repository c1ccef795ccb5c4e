"""The unitaries of cells, and their products: compiled, for small dense matrices."""

import math

import numpy as np

from ses_control.dynamics.kernels import Array, compiled
from ses_instruments.chip.kernels import copy_into

LARGEST_ANGLE = 2.4  # at which the series below is good to 1e-9
COSINE = np.array([(-1) ** k / math.factorial(2 * k) for k in range(9)])
SINE = np.array([(-1) ** k / math.factorial(2 * k + 1) for k in range(9)])


@compiled
def multiply_cells(
    rows: Array, columns: Array, hertz: Array, durations: Array, bounds: Array, products: Array
) -> None:
    """Multiply products[k] from the left by exp(−2πi·H·dt) of cells bounds[k] to bounds[k + 1].

    `hertz` has shape (cells, elements), and `products` (chunks, modes, modes).
    """
    size = products.shape[1]
    angles, work = np.zeros((size, size)), np.empty((8, size, size))
    cell_unitary, spare = np.empty_like(products[0]), np.empty_like(products[0])
    radii = np.empty(size)
    for chunk in range(len(products)):
        product, phase = products[chunk], 0.0
        for cell in range(bounds[chunk], bounds[chunk + 1]):
            elements = hertz[cell]
            radii[:] = 0
            for element in range(size, len(rows)):
                radii[rows[element]] += abs(elements[element])
                radii[columns[element]] += abs(elements[element])
            low, high = np.inf, -np.inf
            for mode in range(size):
                low = min(low, elements[mode] - radii[mode])
                high = max(high, elements[mode] + radii[mode])
            centre, scale = (low + high) / 2, 2 * math.pi * durations[cell]
            phase += centre * scale
            excess = (high - centre) * scale / LARGEST_ANGLE
            squarings = int(math.log2(excess)) + 2 if excess > 1 else 0
            scale /= 2**squarings
            for element in range(len(rows)):
                value = (elements[element] - centre * (element < size)) * scale
                angles[rows[element], columns[element]] = value
                angles[columns[element], rows[element]] = value
            _exponential(angles, work, cell_unitary)
            for _ in range(squarings):
                np.dot(cell_unitary, cell_unitary, spare)
                cell_unitary, spare = spare, cell_unitary
            np.dot(cell_unitary, product, spare)
            copy_into(spare, product)
        product *= complex(math.cos(phase), -math.sin(phase))


@compiled
def _exponential(angles: Array, work: Array, result: Array) -> None:
    """cos A − i·sin A from seven real products, as polynomials of degree 8 in A²."""
    np.dot(angles, angles, work[0])
    np.dot(work[0], work[0], work[1])
    np.dot(work[1], work[0], work[2])
    np.dot(work[1], work[1], work[3])
    _polynomial(COSINE, work, work[5])
    _polynomial(SINE, work, work[6])
    np.dot(angles, work[6], work[7])
    cosine, sine, flat = work[5].reshape(-1), work[7].reshape(-1), result.reshape(-1)
    for index in range(len(flat)):
        flat[index] = complex(cosine[index], -sine[index])


@compiled
def _polynomial(c: Array, work: Array, result: Array) -> None:
    size, powers, flat = len(result), work.reshape(len(work), -1), result.reshape(-1)
    first, second, third, fourth, upper = powers[0], powers[1], powers[2], powers[3], powers[4]
    c1, c2, c3, c5, c6, c7, c8 = c[1], c[2], c[3], c[5], c[6], c[7], c[8]
    for i in range(len(flat)):
        upper[i] = c5 * first[i] + c6 * second[i] + c7 * third[i] + c8 * fourth[i]
    for level in range(size):
        work[4, level, level] += c[4]
    np.dot(work[3], work[4], result)
    for i in range(len(flat)):
        flat[i] += c1 * first[i] + c2 * second[i] + c3 * third[i]
    for level in range(size):
        result[level, level] += c[0]
