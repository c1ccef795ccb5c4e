"""Continuous waveforms, as slices that each fit in one sample."""

import math
from dataclasses import replace

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError
from ses_control.values.program import Program

_MAX_SLICES = 500_000
_MAX_ELEMENTS = 20_000_000


def check_slice_count(count: float, qubits: int) -> None:
    limit = min(_MAX_SLICES, _MAX_ELEMENTS // qubits**2)
    if count > limit:
        raise InputError(
            f"The waveform needs at least {count:.3g} slices; the limit for {qubits} qubits is "
            f"{limit}. Shorten the evolution, or give the unitary that it makes."
        )


def samples_for(theta: float, sample_angle: float) -> int:
    """How many samples hold `theta`. An excess that is only rounding error takes none."""
    return max(1, math.ceil(theta / sample_angle * (1 - 1e-14)))


def as_slices(program: Program, sample_angle: float | None) -> Program:
    """The same unitary as one continuous waveform, in which no slice outlasts a sample."""
    if sample_angle is None:
        slices = [replace(step, is_slice=True) for step in program.steps]
        return Program(program.qubits, tuple(slices))
    check_slice_count(program.theta_total / sample_angle, program.qubits)
    slices = []
    for step in program.steps:
        count = samples_for(step.theta, sample_angle)
        slices += [
            replace(step, theta=min(step.theta / count, sample_angle), is_slice=True)
        ] * count
    return Program(program.qubits, tuple(slices))


def exponentials(generators: FloatArray) -> ComplexArray:
    """exp(−iA) for each A."""
    angles, bases = np.linalg.eigh(generators)
    return np.asarray((bases * np.exp(-1j * angles)[..., None, :]) @ bases.mT)


def product(unitaries: ComplexArray) -> ComplexArray:
    """Of unitaries in time order, multiplied in pairs so that each pass is one call."""
    while len(unitaries) > 1:
        even = len(unitaries) // 2 * 2
        unitaries = np.concatenate([unitaries[1:even:2] @ unitaries[:even:2], unitaries[even:]])
    return np.asarray(unitaries[0])
