"""Programs: steps of (K, θ) in the paper's standard form."""

import math
from dataclasses import dataclass

import numpy as np

from ses_control.arrays import ComplexArray, FloatArray, frozen
from ses_control.errors import InputError

DEFAULT_G_MAX = 50e6


@dataclass(frozen=True, eq=False)
class Step:
    """Applies exp(−iθK), with K real symmetric and every element within ±1.

    A step that `is_slice` is part of one continuous waveform: it is played square and with no
    gap between it and a neighbouring slice.
    """

    K: FloatArray
    theta: float
    is_slice: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "K", frozen(self.K))

    def t_qc(self, g_max: float = DEFAULT_G_MAX) -> float:
        return self.theta / (2 * math.pi * g_max)

    def unitary(self) -> ComplexArray:
        energies, states = np.linalg.eigh(self.K)
        return np.asarray((states * np.exp(-1j * self.theta * energies)) @ states.T)


@dataclass(frozen=True, eq=False)
class Program:
    """Steps in time order. With none, it is the identity."""

    qubits: int
    steps: tuple[Step, ...] = ()

    def __add__(self, later: "Program") -> "Program":
        if later.qubits != self.qubits:
            raise InputError(f"Cannot join programs of {self.qubits} and {later.qubits} qubits.")
        return Program(self.qubits, self.steps + later.steps)

    @property
    def theta_total(self) -> float:
        return math.fsum(step.theta for step in self.steps)

    def t_qc(self, g_max: float = DEFAULT_G_MAX) -> float:
        return self.theta_total / (2 * math.pi * g_max)

    def unitary(self) -> ComplexArray:
        total = np.eye(self.qubits, dtype=complex)
        for step in self.steps:
            total = step.unitary() @ total
        return total
