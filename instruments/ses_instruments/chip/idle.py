"""The chip at its biases: the dressed states that drives and readout see, and H among them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_instruments.chip.physics import Circuit

RESOLVED = 10e6  # Hz; a readout does not tell closer levels apart, and sees each qubit's own state
UNREACHED = 1e-5  # amplitude


@dataclass(frozen=True, eq=False)
class Block:
    """Some of the modes, with H/h among them."""

    modes: IntArray
    hamiltonian: FloatArray

    @cached_property
    def eigensystem(self) -> tuple[FloatArray, FloatArray]:
        return np.linalg.eigh(self.hamiltonian)

    def unitaries(self, durations: FloatArray) -> ComplexArray:
        """With the ground state as level 0: shape (durations, 1 + modes, 1 + modes)."""
        energies, states = self.eigensystem
        result = np.zeros((len(durations), len(states) + 1, len(states) + 1), complex)
        result[:, 0, 0] = 1
        turns = np.exp(-2j * np.pi * durations[:, None, None] * energies)
        result[:, 1:, 1:] = (states * turns) @ states.T
        return result


class Idle:
    """Frequencies count from `frame`, the mean of the qubits'. `basis` has the dressed states.

    `offsets` take the circuit's elements to that frame, and add each qubit's `drift`.
    """

    def __init__(self, circuit: Circuit, hertz: FloatArray, drift: FloatArray) -> None:
        qubits = len(drift)
        self.rows, self.columns = np.array(circuit.rows, int), np.array(circuit.columns, int)
        self.modes = int(np.count_nonzero(circuit.rows == circuit.columns))
        self.frame = float(hertz[:qubits].mean())
        self.offsets = -self.frame * (self.rows == self.columns)
        self.offsets[:qubits] += drift
        self.hertz = hertz + self.offsets
        bare, diagonal = self.matrices(self.hertz), circuit.rows == circuit.columns
        self.basis: FloatArray = np.eye(self.modes)
        if circuit.dressing.any():
            self.basis = _dressed(self.matrices(self.hertz * (circuit.dressing | diagonal)))
            bare = self.basis.T @ bare @ self.basis
        self.whole = Block(np.arange(self.modes), bare)
        self.detunings = np.diag(bare)[:qubits]
        self.frequencies: FloatArray = self.frame + self.detunings
        self._blocks: dict[int, Block] = {}

    def matrices(self, hertz: FloatArray) -> FloatArray:
        """Elements (..., elements) as matrices (..., modes, modes) among the bare modes."""
        rows, columns = self.rows, self.columns
        matrices = np.zeros((*hertz.shape[:-1], self.modes, self.modes))
        matrices[..., rows, columns] = matrices[..., columns, rows] = hertz
        return matrices

    def around(self, qubit: int) -> Block:
        """The modes that an excitation of this qubit can reach while the chip idles."""
        if qubit not in self._blocks:
            modes = np.array([qubit])
            if np.count_nonzero(np.delete(self.whole.hamiltonian[qubit], qubit)):
                weights = np.abs(self.whole.eigensystem[1])
                modes = np.flatnonzero(weights @ weights[qubit] > UNREACHED)
            self._blocks[qubit] = Block(modes, self.whole.hamiltonian[np.ix_(modes, modes)])
        return self._blocks[qubit]

    @cached_property
    def slopes(self) -> FloatArray:
        """Of each dressed qubit's frequency by each element, shape (qubits, elements)."""
        rows, columns = self.rows, self.columns
        states = self.basis.T[: len(self.detunings)]
        return np.asarray(states[:, rows] * states[:, columns] * (1 + (rows != columns)))


def _dressed(hamiltonian: FloatArray) -> FloatArray:
    """Each bare mode's part within `RESOLVED` of its own eigenstate, made orthonormal."""
    energies, states = np.linalg.eigh(hamiltonian)
    _, own = linear_sum_assignment(states**2, maximize=True)
    near = 1 / (1 + ((energies[:, None] - energies[own]) / RESOLVED) ** 8)
    left, _, right = np.linalg.svd(states @ (near * states.T))
    return np.asarray(left @ right)
