"""From real symmetric generators to steps of the least angle."""

from collections.abc import Iterable

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.values.program import Program, Step

# A computed generator with a smaller angle is rounding error.
NEGLIGIBLE_ANGLE = 1e-11


def centred(generators: FloatArray) -> FloatArray:
    """A − cI, with c midway between the extreme diagonal elements, for one or many A."""
    shifted = generators.copy()
    diagonal = np.einsum("...ii->...i", shifted)
    diagonal -= (diagonal.min(axis=-1, keepdims=True) + diagonal.max(axis=-1, keepdims=True)) / 2
    return shifted


def angle(generators: FloatArray) -> FloatArray:
    """θ of one or many generators."""
    return np.asarray(np.abs(centred(generators)).max(axis=(-2, -1)))


def steps_of(A: FloatArray, negligible: float = NEGLIGIBLE_ANGLE) -> tuple[Step, ...]:
    """The step that applies exp(−iA) up to a phase, or none if that is the identity."""
    doubled = A + A.T
    diagonal = doubled.diagonal().tolist()
    doubled.flat[:: len(A) + 1] -= (min(diagonal) + max(diagonal)) / 2
    peak = float(np.abs(doubled).max())
    return (Step(doubled / peak, peak / 2),) if peak / 2 > negligible else ()


def program_of(qubits: int, generators: Iterable[FloatArray]) -> Program:
    return Program(qubits, tuple(step for A in generators for step in steps_of(A)))


def shortest(programs: Iterable[Program]) -> Program:
    """The program of least angle. Of those that differ only by rounding, the first."""
    candidates = list(programs)
    least = min(program.theta_total for program in candidates)
    return next(p for p in candidates if p.theta_total <= least + NEGLIGIBLE_ANGLE)
