"""One qubit's excitation: a state of the ground level and of the modes that it can reach.

Decay and fast dephasing follow the Lindblad equation. Noise that is frozen within a shot acts on
the part of the state that has made no jump, which is followed as a vector for each of a few
detunings. What has jumped holds no phase for that noise to spoil.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import hadamard

from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_instruments.chip import kernels
from ses_instruments.chip.idle import Block

SMALL_PHASE = 0.3  # rad rms, up to which two detunings stand for a Gaussian to 7e-4
DEVIATIONS = 4.5  # that the detunings of a longer shot span


@dataclass(frozen=True, eq=False)
class Bath:
    """For each qubit: 1/T1, 1/T2, its thermal population, and its slow noise in Hz rms."""

    relaxation: FloatArray
    dephasing: FloatArray
    thermal: FloatArray
    noise: FloatArray

    @property
    def is_quiet(self) -> bool:
        return not (self.dephasing.any() or self.thermal.any() or self.noise.any())

    def rates(self, modes: IntArray) -> FloatArray:
        """Of the ground state and these modes, as `kernels.walk` takes them."""
        rates, qubits = np.zeros((2, len(modes) + 1)), modes[modes < len(self.noise)]
        rates[0, 1 : len(qubits) + 1] = self.relaxation[qubits]
        rates[1, 1 : len(qubits) + 1] = self.dephasing[qubits]
        return rates


class Excitation:
    """It starts thermal within `block`, and may later spread over the first `spread` modes."""

    def __init__(
        self, qubit: int, block: Block, bath: Bath, duration: float, spread: int = 0
    ) -> None:
        self.qubit, self.block, self._bath = qubit, block, bath
        self._nodes, self._weights = _detunings(
            bath.noise, qubit, np.arange(spread) if spread else block.modes, duration
        )
        self._enter(block.modes)
        size, thermal = len(block.modes) + 1, bath.thermal[qubit]
        self.densities = np.zeros((0 if bath.is_quiet else 1, size, size), complex)
        self.densities[:, 0, 0], self.densities[:, self.level, self.level] = 1 - thermal, thermal
        self.vectors = np.zeros((size, 1 if bath.is_quiet else len(self._weights)), complex)
        self.vectors[0] = 1

    @property
    def is_pure(self) -> bool:
        return not len(self.densities)

    def walk(
        self, unitaries: ComplexArray, order: IntArray, durations: FloatArray, kicks: ComplexArray
    ) -> None:
        kernels.walk(
            unitaries, order, durations, kicks, self.level, self._rates,
            self._bath.thermal[self.qubit], self._offsets, self.densities, self.vectors,
        )  # fmt: skip

    def turn_ground(self, factor: complex) -> None:
        self.vectors[0] *= factor
        self.densities[:, 0, :] *= factor
        self.densities[:, :, 0] *= factor.conjugate()

    def spread(self, modes: int) -> None:
        if len(self.modes) < modes:
            levels, vectors, densities = np.r_[0, self.modes + 1], self.vectors, self.densities
            self.vectors = np.zeros((modes + 1, vectors.shape[1]), complex)
            self.densities = np.zeros((len(densities), modes + 1, modes + 1), complex)
            self.vectors[levels], self.densities[:, levels[:, None], levels] = vectors, densities
            self._enter(np.arange(modes))

    def density(self) -> ComplexArray:
        """Of the ground state and the qubits. What is left in a coupler counts as ground."""
        if self.is_pure:
            own = self.vectors @ self.vectors.conj().T
        else:
            weights = self._weights * (1 - 2 * self._bath.thermal[self.qubit])
            own = self.densities[0] + (self.vectors * weights) @ self.vectors.conj().T
        qubits = len(self._bath.noise)
        levels = np.concatenate([[0], self.modes[self.modes < qubits] + 1])
        density = np.zeros((qubits + 1, qubits + 1), complex)
        density[levels[:, None], levels] = own[: len(levels), : len(levels)]
        density[0, 0] += 1 - density.trace()
        return density

    def _enter(self, modes: IntArray) -> None:
        self.modes, self.level = modes, int(np.searchsorted(modes, self.qubit)) + 1
        self._rates = self._bath.rates(modes)
        qubits = modes[modes < len(self._nodes)]
        columns = 1 if self._bath.is_quiet else len(self._weights)
        self._offsets = np.zeros((len(modes) + 1, columns))
        self._offsets[1 : len(qubits) + 1, : len(self._weights)] = self._nodes[qubits]


class Alone:
    """Some qubits, each by itself, with matrices `densities` of shape (qubits, any, 2, 2)."""

    def __init__(self, qubits: IntArray, bath: Bath, densities: ComplexArray) -> None:
        self.qubits, self.densities, self._thermal = qubits, densities, bath.thermal[qubits]
        self._rates = np.zeros((len(qubits), 2, 2))
        self._rates[:, 0, 1], self._rates[:, 1, 1] = bath.relaxation[qubits], bath.dephasing[qubits]

    def walk(
        self, unitaries: ComplexArray, order: IntArray, durations: FloatArray, kicks: ComplexArray
    ) -> None:
        kernels.walk_alone(
            unitaries, order, durations, kicks, self._rates, self._thermal, self.densities
        )

    def turn_ground(self, factors: ComplexArray) -> None:
        self.densities[:, :, 0, 1] *= factors[:, None]
        self.densities[:, :, 1, 0] *= factors[:, None].conj()


def precessions(turns: FloatArray) -> ComplexArray:
    """The unitaries (..., 2, 2) of a lone qubit that gathers these turns of phase."""
    unitaries = np.zeros((*turns.shape, 2, 2), complex)
    unitaries[..., 0, 0], unitaries[..., 1, 1] = 1, np.exp(-2j * np.pi * turns)
    return unitaries


def _detunings(
    noise: FloatArray, qubit: int, modes: IntArray, duration: float
) -> tuple[FloatArray, FloatArray]:
    """Nodes (qubits, K) and weights (K) of the mean over the noise, less the value without it."""
    noisy = modes[modes < len(noise)]
    noisy = noisy[noise[noisy] > 0]
    if not len(noisy):
        return np.zeros((len(noise), 0)), np.zeros(0)
    phase = 2 * math.pi * noise[qubit] * duration
    # The driven qubit gets a grid fine enough that no fringe returns; the others get ±1.
    own, weights = np.zeros(1), np.ones(1)
    if phase > SMALL_PHASE:
        spacing = 2 * math.pi / (phase + 5)
        own = spacing * np.arange(-(half := int(DEVIATIONS / spacing)), half + 1)
        weights, noisy = np.exp(-(own**2) / 2), noisy[noisy != qubit]
    signs = _signs(len(noisy))
    nodes = np.zeros((len(noise), 1 + len(own) * signs.shape[1]))
    nodes[qubit, 1:] = np.repeat(own, signs.shape[1])
    nodes[noisy, 1:] = np.tile(signs, len(own))
    weights = np.repeat(weights, signs.shape[1])
    return nodes * noise[:, None], np.concatenate([[-1], weights / weights.sum()])


@cache
def _signs(count: int) -> IntArray:
    """Rows of ±1 that have no mean and are orthogonal."""
    return np.asarray(hadamard(2 ** count.bit_length())[1 : count + 1])
