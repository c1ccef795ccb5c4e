"""Compiled inner loops: Taylor series of the exponential, summed until the terms vanish.

The Hamiltonians are real, so multiplying a complex matrix by one is a single real product.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])

LARGEST_ANGLE = 8.0  # of one series: its terms grow to e^8 before they fall, which costs 3 digits
NEGLIGIBLE = 1e-22  # squared norm of the last term kept
MOST_TERMS = 60
MOST_SUBSTEPS = 16  # beyond this, diagonalising is cheaper


def compiled(function: F) -> F:
    # NaN has to stay detectable, so only the flags that let sums vectorise are set.
    flags = {"reassoc", "contract", "nsz", "arcp"}
    return cast(F, njit(cache=True, fastmath=flags, error_model="numpy", nogil=True)(function))


@compiled
def spread(hamiltonian: Array) -> tuple[float, float]:
    """A centre of the spectrum, and a bound on how far any eigenvalue lies from it."""
    low, high = np.inf, -np.inf
    for row in range(len(hamiltonian)):
        total = 0.0
        for column in range(len(hamiltonian)):
            total += abs(hamiltonian[row, column])
        radius = total - abs(hamiltonian[row, row])
        low = min(low, hamiltonian[row, row] - radius)
        high = max(high, hamiltonian[row, row] + radius)
    return (low + high) / 2, (high - low) / 2


@compiled
def first_flaw(hamiltonians: Array) -> tuple[int, int, int]:
    """The first element of a stack that is not finite or differs from its mirror, else −1s."""
    for index in range(len(hamiltonians)):
        matrix = hamiltonians[index]
        size = mismatch = 0.0
        for row in range(len(matrix)):
            for column in range(row + 1):
                size += abs(matrix[row, column])
                mismatch += abs(matrix[row, column] - matrix[column, row])
        if not mismatch <= 1e-12 * size < np.inf:
            worst = int(np.argmax(np.abs(matrix - matrix.T)))
            return index, worst // len(matrix), worst % len(matrix)
    return -1, -1, -1


@compiled
def evolve_vectors(hamiltonians: Array, durations: Array, states: Array) -> None:
    """Advance states (B, n) in place through Hamiltonians (B, T, n, n)."""
    work = np.empty((4, states.shape[1]))
    for program in range(len(states)):
        state = states[program]
        for cell in range(len(durations)):
            _advance_vector(hamiltonians[program, cell], durations[cell], state, work)


@compiled
def _advance_vector(hamiltonian: Array, duration: float, state: Array, work: Array) -> None:
    size = len(state)
    centre, radius = spread(hamiltonian)
    if radius * abs(duration) > MOST_SUBSTEPS * LARGEST_ANGLE:
        _advance_in_eigenbasis(hamiltonian, duration, state)
        return
    substeps = int(radius * abs(duration) / LARGEST_ANGLE) + 1
    for _ in range(substeps):
        floor = 0.0
        for row in range(size):
            work[0, row], work[1, row] = state[row].real, state[row].imag
            floor += NEGLIGIBLE * (work[0, row] ** 2 + work[1, row] ** 2)
        old, new = 0, 2
        for order in range(1, MOST_TERMS):
            scale, norm = duration / (substeps * order), 0.0
            for row in range(size):
                real, imaginary = -centre * work[old, row], -centre * work[old + 1, row]
                for column in range(size):
                    real += hamiltonian[row, column] * work[old, column]
                    imaginary += hamiltonian[row, column] * work[old + 1, column]
                real, imaginary = scale * imaginary, -scale * real
                work[new, row], work[new + 1, row] = real, imaginary
                state[row] += complex(real, imaginary)
                norm += real**2 + imaginary**2
            if norm <= floor:
                break
            old, new = new, old
    turn = complex(math.cos(centre * duration), -math.sin(centre * duration))
    for row in range(size):
        state[row] *= turn


@compiled
def _advance_in_eigenbasis(hamiltonian: Array, duration: float, state: Array) -> None:
    energies, vectors = np.linalg.eigh(hamiltonian)
    before = state.copy()
    state[:] = 0
    for level in range(len(state)):
        amplitude = 0j
        for row in range(len(state)):
            amplitude += vectors[row, level] * before[row]
        angle = energies[level] * duration
        amplitude *= complex(math.cos(angle), -math.sin(angle))
        for row in range(len(state)):
            state[row] += vectors[row, level] * amplitude


@compiled
def accumulate_unitaries(hamiltonians: Array, durations: Array, path: Array) -> None:
    """Fill path[1:] with the evolution up to the end of each cell, starting from path[0]."""
    size = path.shape[1]
    term, product = np.empty((size, size), np.complex128), np.empty((size, size), np.complex128)
    term_parts, product_parts = term.view(np.float64), product.view(np.float64)
    old, new = term.reshape(-1), product.reshape(-1)
    for cell in range(len(hamiltonians)):
        centre, radius = spread(hamiltonians[cell])
        duration = durations[cell]
        substeps = int((abs(centre) + radius) * duration / LARGEST_ANGLE) + 1
        start, total = path[cell].reshape(-1), path[cell + 1].reshape(-1)
        for substep in range(substeps):
            for index in range(size * size):
                total[index] = old[index] = total[index] if substep else start[index]
            for order in range(1, MOST_TERMS):
                np.dot(hamiltonians[cell], term_parts, product_parts)
                scale, norm = duration / (substeps * order), 0.0
                for index in range(size * size):
                    value = complex(scale * new[index].imag, -scale * new[index].real)
                    old[index] = value
                    total[index] += value
                    norm += value.real**2 + value.imag**2
                if norm <= NEGLIGIBLE:
                    break


@compiled
def evolve_packed(
    hamiltonians: Array,
    durations: Array,
    damping: Array,
    packed: Array,
    longest_angle: float,
) -> int:
    """Advance Re ρ + Im ρ in place, up to the first cell that turns it by over `longest_angle`.

    Returns the number of cells done.
    """
    size = len(packed)
    work = np.empty((3, size, size))
    fastest = damping.max()
    for cell in range(len(durations)):
        angle = (2 * spread(hamiltonians[cell])[1] + 2 * fastest) * durations[cell]
        if angle > longest_angle:
            return cell
        substeps = int(angle / LARGEST_ANGLE) + 1
        for _ in range(substeps):
            _lindblad_series(hamiltonians[cell], durations[cell] / substeps, damping, packed, work)
    return len(durations)


@compiled
def _lindblad_series(
    hamiltonian: Array, duration: float, damping: Array, packed: Array, work: Array
) -> None:
    term, left, right = work[0], work[1], work[2]
    terms, lefts, rights = term.reshape(-1), left.reshape(-1), right.reshape(-1)
    rates, total = damping.reshape(-1), packed.reshape(-1)
    for index in range(len(total)):
        terms[index] = total[index]
    for order in range(1, MOST_TERMS):
        np.dot(hamiltonian, term.T, left)
        np.dot(term.T, hamiltonian, right)
        for level in range(1, len(packed)):
            right[0, 0] += damping[level, level] * term[level, level]
        scale, norm = duration / order, 0.0
        for index in range(len(total)):
            terms[index] = scale * (rights[index] - lefts[index] - rates[index] * terms[index])
        for index in range(len(total)):
            total[index] += terms[index]
            norm += terms[index] ** 2
        if norm <= NEGLIGIBLE:
            break
