"""The paper's state preparation in O(n) steps."""

import math
from collections.abc import Iterator

import numpy as np

from ses_control.compiler.standard_form import program_of
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError
from ses_control.values.program import Program

_UNIFORM = 1e-14
# The 2n steps hold 2n³ numbers.
_MAX_QUBITS = 256


def linear_program(psi: ComplexArray) -> Program:
    """The star step, then the way from `psi` to the uniform state, backwards."""
    if len(psi) > _MAX_QUBITS:
        raise InputError(
            f"method: linear takes states of up to {_MAX_QUBITS} qubits, not {len(psi)}. "
            "Use auto or aba."
        )
    return program_of(len(psi), _generators(psi))


def linear_unitary(psi: ComplexArray) -> ComplexArray:
    """The unitary of `linear_program` up to a phase, without building its 2n matrices."""
    moves, phases = _to_uniform_weights(psi)
    star = program_of(len(psi), [_star(len(psi))]).unitary()
    U: ComplexArray = np.exp(1j * phases)[:, None] * star
    for pair, shifts, swap_angle in reversed(moves):
        swapped = math.cos(swap_angle) * U[pair] + 1j * math.sin(swap_angle) * U[pair[::-1]]
        U[pair] = np.exp(1j * shifts)[:, None] * swapped
    return U


def _generators(psi: ComplexArray) -> Iterator[FloatArray]:
    n = len(psi)
    moves, phases = _to_uniform_weights(psi)
    yield from (_star(n), np.diag(-phases))
    for pair, shifts, swap_angle in reversed(moves):
        swap, shift = np.zeros((2, n, n))
        swap[pair, pair[::-1]] = -swap_angle
        shift[pair, pair] = -shifts
        yield from (swap, shift)


def _star(n: int) -> FloatArray:
    """The generator that takes |1) to the uniform state."""
    K = np.zeros((n, n))
    K[0, :] = K[:, 0] = 0.5
    K[0, 0] = 1
    return K * math.pi / math.sqrt(n)


def _to_uniform_weights(
    psi: ComplexArray,
) -> tuple[list[tuple[list[int], FloatArray, float]], FloatArray]:
    """Each move's (lightest, heaviest) pair, phase shifts and swap angle; then the phases left."""
    sizes, phases = np.abs(psi), np.angle(psi)
    uniform = 1 / math.sqrt(len(psi))
    moves = []
    for _ in range(len(psi) - 1):
        pair = [int(sizes.argmin()), int(sizes.argmax())]
        light, heavy = sizes[pair]
        if min(uniform - light, heavy - uniform) < _UNIFORM:
            break
        left_over = math.sqrt(light**2 + heavy**2 - uniform**2)
        swap_angle = math.atan2(uniform, left_over) - math.atan2(light, heavy)
        aligned = np.array([0, math.pi / 2])
        shifts = (phases[pair] - aligned + math.pi) % (2 * math.pi) - math.pi
        moves.append((pair, shifts, swap_angle))
        sizes[pair], phases[pair] = (uniform, left_over), aligned
    return moves, phases
