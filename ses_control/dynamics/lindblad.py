"""The Lindblad equation on the ground state (level 0) and the n one-excitation states.

ρ is Hermitian, so the one real matrix M = Re ρ + Im ρ holds all of it. For a real H the commutator
then reads dM/dt = MᵀH − HMᵀ, and nothing needs complex arithmetic.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import expm

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.dynamics import kernels


@dataclass(frozen=True, eq=False)
class Decoherence:
    """T1 and T2 of each qubit, in seconds; infinity switches one off."""

    t1: FloatArray
    t2: FloatArray

    @cached_property
    def damping(self) -> FloatArray:
        """The rate at which each element of ρ decays. What the diagonal loses goes to ground."""
        coherence = np.r_[0, np.maximum(1 / self.t2, 0.5 / self.t1)]
        damping = coherence[:, None] + coherence
        np.fill_diagonal(damping, np.r_[0, 1 / self.t1])
        return np.asarray(damping)


def evolve_density(
    hamiltonians: FloatArray,
    durations: FloatArray,
    density: ComplexArray,
    decoherence: Decoherence,
) -> ComplexArray:
    """A density matrix through Hamiltonians (T, n + 1, n + 1)."""
    hamiltonians = np.ascontiguousarray(hamiltonians)
    packed = np.array(density.real + density.imag, float, order="C")
    damping = decoherence.damping
    # From this angle on, exponentiating the whole superoperator is cheaper than stepping.
    longest_angle = max(64.0, float(len(density)) ** 3)
    cell = 0
    while cell < len(durations):
        cell += kernels.evolve_packed(
            hamiltonians[cell:], durations[cell:], damping, packed, longest_angle
        )
        if cell < len(durations):
            evolution = expm(_superoperator(hamiltonians[cell], damping) * durations[cell])
            packed = (evolution @ packed.ravel()).reshape(packed.shape)
            cell += 1
    return np.asarray((packed + packed.T) / 2 + 0.5j * (packed - packed.T))


def _superoperator(hamiltonian: FloatArray, damping: FloatArray) -> FloatArray:
    identity = np.eye(len(hamiltonian))
    transposed = np.arange(damping.size).reshape(damping.shape).T.ravel()
    generator = (np.kron(identity, hamiltonian) - np.kron(hamiltonian, identity))[:, transposed]
    generator -= np.diag(damping.ravel())
    generator[0] += (damping * identity).ravel()
    return np.asarray(generator)
