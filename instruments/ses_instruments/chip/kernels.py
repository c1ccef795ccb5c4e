"""Compiled inner loops of the chip: unitaries of cells, and states that step through them."""

import math

import numpy as np

from ses_control.dynamics.kernels import Array, compiled

LARGEST_ANGLE = 2.4  # at which the series below is good to 1e-9
COSINE = np.array([(-1) ** k / math.factorial(2 * k) for k in range(9)])
SINE = np.array([(-1) ** k / math.factorial(2 * k + 1) for k in range(9)])
FEWEST_FOR_BLAS = 5  # levels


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
            _copy(spare, product)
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


@compiled
def _copy(source: Array, target: Array) -> None:
    old, new = source.reshape(-1), target.reshape(-1)
    for index in range(len(new)):
        new[index] = old[index]


@compiled
def _scale(target: Array, factors: Array) -> None:
    flat, by = target.reshape(-1), factors.reshape(-1)
    for index in range(len(flat)):
        flat[index] *= by[index]


@compiled
def _product(left: Array, right: Array, result: Array) -> None:
    if len(left) >= FEWEST_FOR_BLAS or right.shape[1] >= 4 * FEWEST_FOR_BLAS:
        np.dot(left, right, result)
        return
    for row in range(len(left)):
        for column in range(right.shape[1]):
            total = 0j
            for inner in range(len(left)):
                total += left[row, inner] * right[inner, column]
            result[row, column] = total


@compiled
def walk(
    unitaries: Array, order: Array, durations: Array, kicks: Array, driven: int,
    rates: Array, thermal: float, offsets: Array, densities: Array, vectors: Array,
) -> None:  # fmt: skip
    """Take densities (any, L, L) and vectors (L, K) through unitaries[order], in place.

    Level 0 is the ground state. Between the steps, and at both ends, the drive turns it into level
    `driven` by the complex angles `kicks`, and the levels decay: `rates` (2, L) holds 1/T1 and
    1/T2. The vectors take the decay without its jumps, and are detuned by `offsets` (L, K) Hz.
    """
    size = len(vectors)
    left, adjoint = np.empty((size, size), np.complex128), np.empty((size, size), np.complex128)
    moved, factors = np.empty_like(vectors), np.empty_like(vectors)
    lost, kept = np.empty(size), np.empty(size)
    last_span, last_unitary = -1.0, -1
    for step in range(len(order) + 1):
        span = (durations[step - 1] if step else 0) + (durations[step] if step < len(order) else 0)
        if abs(span / 2 - last_span) > 1e-9 * span:
            last_span = span / 2
            _decay_factors(last_span, rates, offsets, lost, kept, factors)
        _scale(vectors, factors)
        for index in range(len(densities)):
            _decay(densities[index], lost, kept, driven, thermal)
        if kicks[step] != 0:
            _kick(kicks[step], driven, densities, vectors)
        if step == len(order):
            break
        unitary = unitaries[order[step]]
        if vectors.size:
            _product(unitary, vectors, moved)
            _copy(moved, vectors)
        if order[step] != last_unitary:
            last_unitary = order[step]
            _adjoint(unitary, adjoint)
        for index in range(len(densities)):
            _product(unitary, densities[index], left)
            _product(left, adjoint, densities[index])


@compiled
def walk_alone(
    unitaries: Array, order: Array, durations: Array, kicks: Array,
    rates: Array, thermal: Array, densities: Array,
) -> None:  # fmt: skip
    """`walk` for lone qubits. All but `order` and `durations` have a first axis over them."""
    offsets, vectors = np.zeros((2, 0)), np.zeros((2, 0), np.complex128)
    excited = densities.shape[2] - 1  # a literal 1 would compile `walk` a second time
    for qubit in range(len(densities)):
        walk(
            unitaries[qubit], order, durations, kicks[qubit], excited,
            rates[qubit], thermal[qubit], offsets, densities[qubit], vectors,
        )  # fmt: skip


@compiled
def _adjoint(matrix: Array, result: Array) -> None:
    for row in range(len(matrix)):
        for column in range(len(matrix)):
            result[row, column] = matrix[column, row].conjugate()


@compiled
def _decay_factors(
    span: float, rates: Array, offsets: Array, lost: Array, kept: Array, factors: Array
) -> None:
    """The share of each population that is lost, of each amplitude kept, and that with a phase."""
    for level in range(len(factors)):
        lost[level] = -math.expm1(-rates[0, level] * span)
        kept[level] = math.exp(-rates[1, level] * span)
        for node in range(factors.shape[1]):
            angle = 2 * math.pi * offsets[level, node] * span
            factors[level, node] = kept[level] * complex(math.cos(angle), -math.sin(angle))


@compiled
def _decay(density: Array, lost: Array, kept: Array, driven: int, thermal: float) -> None:
    risen = thermal * lost[driven] * (density[0, 0] + density[driven, driven])
    fallen = 0j
    for row in range(len(density)):
        population = density[row, row]
        for column in range(len(density)):
            density[row, column] *= kept[row] * kept[column]
        density[row, row] = population * (1 - lost[row])
        fallen += population * lost[row]
    density[0, 0] += fallen - risen
    density[driven, driven] += risen


@compiled
def _kick(angle: complex, driven: int, densities: Array, vectors: Array) -> None:
    """exp(−i(angle·|driven⟩⟨0| + h.c.))"""
    cosine, up = math.cos(abs(angle)), -1j * math.sin(abs(angle)) * angle / abs(angle)
    down = -up.conjugate()
    for node in range(vectors.shape[1]):
        low, high = vectors[0, node], vectors[driven, node]
        vectors[0, node], vectors[driven, node] = (
            cosine * low + down * high,
            cosine * high + up * low,
        )
    for index in range(len(densities)):
        rho = densities[index]
        for other in range(len(rho)):
            low, high = rho[0, other], rho[driven, other]
            rho[0, other], rho[driven, other] = cosine * low + down * high, cosine * high + up * low
        for other in range(len(rho)):
            low, high = rho[other, 0], rho[other, driven]
            rho[other, 0], rho[other, driven] = cosine * low - up * high, cosine * high - down * low
