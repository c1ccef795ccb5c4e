"""What the matrices of an experiment ask for, worked out without the compiler."""

import math
from collections.abc import Sequence

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray

# Rad per step of the fourth-order Magnus rule, whose error falls as this to the fourth power.
_MAGNUS_ANGLE = 0.05
_FEWEST_MAGNUS_STEPS = 64


def evolution(H: ComplexArray | FloatArray, time: float) -> ComplexArray:
    energies, states = np.linalg.eigh(H)
    return np.asarray((states * np.exp(-1j * time * energies)) @ states.conj().T)


def time_ordered_evolution(samples: FloatArray, times: Sequence[float]) -> ComplexArray:
    """The evolution under an H(t) that is straight between its samples."""
    total = np.eye(samples.shape[-1], dtype=complex)
    spreads = np.ptp(np.linalg.eigvalsh(samples), axis=1) / 2
    for index, span in enumerate(np.diff(times)):
        first, change = samples[index], samples[index + 1] - samples[index]
        commutator = first @ change - change @ first
        count = max(
            math.ceil(spreads[index : index + 2].max() * span / _MAGNUS_ANGLE),
            math.ceil(_FEWEST_MAGNUS_STEPS / len(times)),
        )
        count = count if commutator.any() else 1
        width = span / count
        twist = 1j * width / (12 * count) * commutator
        for piece in range(count):
            total = evolution(first + change * (piece + 0.5) / count + twist, width) @ total
    return total


def eigenbasis(
    observable: ComplexArray, eigenvalues: FloatArray, change: ComplexArray
) -> ComplexArray:
    """The unitary whose row k is an exact eigenvector for `eigenvalues[k]`.

    Where eigenvalues repeat, the observable leaves the basis open. Only that choice is taken from
    the compiled basis change.
    """
    exact, vectors = np.linalg.eigh(observable)
    is_same = abs(eigenvalues[:, None] - exact) <= 1e-9 * abs(exact).max()
    left, _, right = np.linalg.svd(np.where(is_same, change @ vectors, 0))
    return np.asarray(left @ right @ vectors.conj().T)
