"""The Reach: all that the compiler is told of a chip."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ses_control.core.arrays import BoolArray, FloatArray, frozen
from ses_control.core.errors import InputError
from ses_control.core.matrices import element, largest, real_symmetric
from ses_control.values.graph import coupler_name, qubit_name
from ses_control.values.program import DEFAULT_G_MAX

# An element this close to its bound is at it: the rest is rounding error.
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Reach:
    """The bounds (n, n) on each element of K, in units of g_max, and which qubits are `alive`.

    The diagonal may pass ±1. A fixed coupler has equal bounds; a missing or dead part has zeros.
    """

    lower: FloatArray
    upper: FloatArray
    alive: BoolArray

    def __post_init__(self) -> None:
        for name in ("lower", "upper"):
            object.__setattr__(self, name, frozen(real_symmetric(getattr(self, name), name)))
        object.__setattr__(self, "alive", frozen(self.alive, bool))
        if not self.lower.shape == self.upper.shape == self.alive.shape * 2:
            raise InputError("A Reach needs lower and upper of shape (n, n), and alive of (n,).")
        if (crossed := self.lower > self.upper).any():
            raise InputError(f"{element('lower', self.lower, largest(crossed))} is above upper.")

    @staticmethod
    @lru_cache(maxsize=8)
    def complete(size: int) -> "Reach":
        """The paper's chip: every element within ±1."""
        ones = np.ones((size, size))
        return Reach(-ones, ones, np.ones(size, bool))

    @property
    def size(self) -> int:
        return len(self.alive)

    @cached_property
    def is_complete(self) -> bool:
        """Whether the qubits that are alive form the paper's chip."""
        block = np.ix_(self.alive, self.alive)
        return bool((self.lower[block] == -1).all() and (self.upper[block] == 1).all())

    @cached_property
    def rest(self) -> FloatArray:
        """K with every control as near 0 as it goes. It holds the couplers that are always on."""
        return frozen(np.clip(0.0, self.lower, self.upper))

    @cached_property
    def coupled(self) -> BoolArray:
        """The pairs with a coupler that works."""
        present = (self.lower != 0) | (self.upper != 0)
        return frozen(present & ~np.eye(self.size, dtype=bool), bool)

    @cached_property
    def detuning_max(self) -> float:
        """What a Step's diagonal may reach. Never under 1, since a dead qubit's is ignored."""
        return float(max(1.0, self.upper.diagonal().max(), -self.lower.diagonal().min()))

    @cached_property
    def distances(self) -> FloatArray:
        """Between each two qubits: the least sum of 1/|K| along a path, at full strength."""
        from scipy.sparse.csgraph import shortest_path  # slow to import, and seldom needed

        strengths = np.maximum(self.upper, -self.lower)
        times = np.divide(1, strengths, out=np.zeros(strengths.shape), where=self.coupled)
        return frozen(shortest_path(times))

    def among(self, qubits: Sequence[int]) -> "Reach":
        """That of some qubits, in the order given."""
        if tuple(qubits) == tuple(range(self.size)):
            return self
        block = np.ix_(qubits, qubits)
        return Reach(self.lower[block], self.upper[block], self.alive[list(qubits)])

    def fault(
        self, K: FloatArray, g_max: float = DEFAULT_G_MAX, qubits: Sequence[int] | None = None
    ) -> str | None:
        """The element that the chip cannot play, and why. K is for `qubits`, by default all.

        The detuning of a dead qubit changes nothing, and is no fault.
        """
        qubits = range(self.size) if qubits is None else qubits
        own = self.among(qubits)
        excess = np.maximum(own.lower - K, K - own.upper)
        excess.flat[:: len(K) + 1] *= own.alive
        if excess.max() <= _ROUNDING:
            return None
        row, column = index = largest(excess.clip(0))
        reason = self._reason(qubits[row], qubits[column], float(K[index]), g_max)
        return f"{element('K', K, index, digits=15)} {reason}."

    def _reason(self, first: int, second: int, value: float, g_max: float) -> str:
        from ses_control.files.units import show  # the compiler starts sooner without it

        def hertz(fraction: float) -> str:
            return show(fraction * g_max, "Hz", 6)

        name = qubit_name(first) if first == second else coupler_name(first, second)
        lower, upper = self.lower[first, second], self.upper[first, second]
        asked = f"{hertz(value)} asked of {name}"
        if dead := [qubit for qubit in (first, second) if not self.alive[qubit]]:
            return f"needs {qubit_name(dead[0])}, which is marked dead"
        if first != second and lower == upper == 0:
            return f"needs {name}, which the chip lacks or is marked dead"
        if first != second and lower == upper:
            return f"is not {upper:.12g} ({asked}, which is fixed at {hertz(upper)})"
        if (lower, upper) == (-1, 1):
            return f"is outside ±1 ({asked}; g_max is {hertz(1)})"
        if first == second and lower == -upper:
            return f"is outside ±{upper:g} ({asked}; detuning_max is {hertz(upper)})"
        span = f"{hertz(lower)} to {hertz(upper)}"
        return f"is outside {lower:g} to {upper:g} ({asked}, whose range is {span})"
