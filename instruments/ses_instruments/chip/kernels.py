"""Compiled loops that step states through unitaries, with drive and decay between the steps."""

import math

import numpy as np

from ses_control.dynamics.kernels import Array, compiled

FEWEST_FOR_BLAS = 5  # levels


@compiled
def copy_into(source: Array, target: Array) -> None:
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
            copy_into(moved, vectors)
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
