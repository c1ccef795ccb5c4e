"""Programs: steps of (K, θ) in the paper's standard form."""

import math
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray, frozen
from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_QUBITS
from ses_control.core.matrices import element, largest, real_number, real_symmetric

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_G_MAX = 50e6
# What floating-point arithmetic can leave over when K is scaled to ±1.
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Step:
    """Applies exp(−iθK), with K real symmetric and every element within ±1.

    A step that `is_slice` is part of one continuous waveform: it is played square and with no
    gap between it and a neighbouring slice. For a chip whose qubits can be detuned beyond g_max,
    `detuning_max` widens the bound on the diagonal.
    """

    K: FloatArray
    theta: float
    is_slice: bool = False
    detuning_max: float = field(default=1.0, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "K", frozen(_standard_form(self.K, self.detuning_max)))
        object.__setattr__(self, "theta", _angle(self.theta))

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

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", tuple(self.steps))
        if self.qubits < 1:
            raise InputError(f"A program needs at least 1 qubit, not {self.qubits}.")
        for number, step in enumerate(self.steps, start=1):
            if (size := len(step.K)) != self.qubits:
                raise InputError(
                    f"K of step {number} is {size} × {size}, but the program has {self.qubits} "
                    f"qubits. Give a {self.qubits} × {self.qubits} matrix."
                )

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
        # A slice that lasts several samples is the same Step several times.
        for step, run in groupby(self.steps):
            total = np.linalg.matrix_power(step.unitary(), len(list(run))) @ total
        return total

    def plot(self, g_max: float = DEFAULT_G_MAX) -> "Figure":
        from ses_control.drawing.steps import plot_steps

        return plot_steps([s.K for s in self.steps], [s.theta for s in self.steps], g_max)

    def _repr_png_(self) -> bytes:
        from ses_control.drawing.page import png

        return png(self.plot())


def _standard_form(values: FloatArray, detuning_max: float) -> FloatArray:
    if _is_plainly_valid(values):
        return values
    K = real_symmetric(values, "K")
    bounds = np.where(np.eye(len(K)), detuning_max, 1.0)
    if (beyond := np.abs(K) > bounds * (1 + _ROUNDING)).any():
        index = largest(K * beyond)
        limit = "g_max" if bounds[index] == 1 else "detuning_max"
        raise InputError(
            f"{element('K', K, index, digits=15)} is outside ±{bounds[index]:g}, the range of "
            f"±{limit}. Give it as a generator to have it scaled."
        )
    return np.clip(K, -bounds, bounds)


def _is_plainly_valid(K: object) -> bool:
    """A shortcut for compiled steps, which come by the thousand. NaN fails it."""
    return bool(
        isinstance(K, np.ndarray)
        and K.dtype == float
        and K.ndim == 2
        and 0 < K.shape[0] == K.shape[1] <= MAX_QUBITS
        and K.tobytes() == K.T.tobytes()
        and np.abs(K).max() <= 1
    )


def _angle(value: float) -> float:
    theta = real_number(value, "theta")
    if theta < 0:
        raise InputError(
            f"theta = {theta:g} is negative; it must be at least 0. "
            "To run a step backwards, change the sign of K."
        )
    return theta
