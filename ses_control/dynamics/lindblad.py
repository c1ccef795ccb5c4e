"""The Lindblad equation on the ground state (level 0) and the n one-excitation states."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import expm

from ses_control.arrays import ComplexArray, FloatArray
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
    phases: FloatArray,
    density: ComplexArray,
    decoherence: Decoherence,
) -> ComplexArray:
    """A density matrix through Hamiltonians (T, n + 1, n + 1); `phases` as in `evolve_state`."""
    hamiltonians = np.ascontiguousarray(hamiltonians)
    density = np.array(density, complex, order="C")
    damping = decoherence.damping
    # From this angle on, exponentiating the whole superoperator is cheaper than stepping.
    longest_angle = max(64.0, float(len(density)) ** 3)
    cell = 0
    while cell < len(durations):
        cell += kernels.evolve_density_matrix(
            hamiltonians[cell:], durations[cell:], phases[cell:], damping, density, longest_angle
        )
        if cell < len(durations):
            kernels.turn_ground(density, phases[cell])
            evolution = expm(_superoperator(hamiltonians[cell], damping) * durations[cell])
            density = (evolution @ density.ravel()).reshape(density.shape)
            kernels.turn_ground(density, -phases[cell])
            cell += 1
    return density


def _superoperator(hamiltonian: FloatArray, damping: FloatArray) -> ComplexArray:
    identity = np.eye(len(hamiltonian))
    generator = -1j * (np.kron(hamiltonian, identity) - np.kron(identity, hamiltonian))
    generator -= np.diag(damping.ravel())
    generator[0] += (damping * identity).ravel()
    return np.asarray(generator)
