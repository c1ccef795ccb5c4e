"""Operators on all 2ⁿ states of the qubits. Qubit q is bit q of a state's index.

H/h = Σ detuning·|1⟩⟨1| + Σ g·(|10⟩⟨01| + |01⟩⟨10|) + Σ (drive·|1⟩⟨0| + h.c.)
"""

import numpy as np
from numba import njit


class Register:
    def __init__(self, n: int, pairs: np.ndarray) -> None:
        states = np.arange(2**n)
        self.pairs = pairs
        self.bits = (states[:, None] >> np.arange(n) & 1).astype(float)  # (states, n)
        self._exchange = np.zeros((len(pairs), 2**n, 2**n))
        for exchange, (a, b) in zip(self._exchange, pairs, strict=True):
            movable = states[self.bits[:, a] != self.bits[:, b]]
            exchange[movable, movable ^ (1 << a | 1 << b)] = 1

    def levels(self, detunings: np.ndarray, couplings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Eigenvalues and real eigenvectors of the undriven H/h, for detunings (..., n)."""
        diagonal = (detunings @ self.bits.T)[..., None] * np.eye(len(self.bits))
        return np.linalg.eigh(diagonal + np.tensordot(couplings, self._exchange, 1))

    def propagator(
        self, widths: np.ndarray, detunings: np.ndarray, couplings: np.ndarray, drive: np.ndarray
    ) -> np.ndarray:
        """The unitary of successive short cells. Each argument has one row for each cell."""
        turn = 2 * np.pi * widths[:, None]
        return _split_steps(turn * detunings, turn * couplings, turn * drive, self.pairs)


@njit(cache=True, fastmath=True)
def _split_steps(phases, swaps, tips, pairs):
    """Strang splitting, with every argument in radians.

    The phases of a cell act half before and half after its rotations. The order of those turns
    round from cell to cell, which cancels their commutators.
    """
    cells, n = phases.shape
    size = 1 << n
    re, im = np.eye(size), np.zeros((size, size))  # apart, so that the loops vectorise
    factors = np.ones(size, np.complex128)
    terms = len(pairs) + n
    for cell in range(cells + 1):
        for q in range(n):
            angle = (phases[cell - 1, q] if cell else 0) + (phases[cell, q] if cell < cells else 0)
            factor = np.exp(-0.5j * angle)
            for state in range(1 << q):
                factors[state + (1 << q)] = factors[state] * factor
        for state in range(size):
            c, s = factors[state].real, factors[state].imag
            for k in range(size):
                x, y = re[state, k], im[state, k]
                re[state, k], im[state, k] = c * x - s * y, c * y + s * x
        if cell == cells:
            break
        for count in range(terms):
            term = terms - 1 - count if cell % 2 else count
            if term < n:
                _rotate(re, im, 0, 1 << term, tips[cell, term])
            else:
                a, b = pairs[term - n, 0], pairs[term - n, 1]
                _rotate(re, im, 1 << a, 1 << b, swaps[cell, term - n] + 0j)
    return re + 1j * im


@njit(cache=True, fastmath=True, inline="always")
def _rotate(re, im, source, target, angle):
    """Apply exp(−i·(angle·|target⟩⟨source| + h.c.)), where both are patterns of the same bits."""
    if angle != 0:
        amount, mask = abs(angle), source | target
        c, s = np.cos(amount), -1j * np.sin(amount) * angle / amount
        sr, si = s.real, s.imag
        for a in range(len(re)):
            if a & mask == source:
                b = a ^ mask
                for k in range(len(re)):
                    ar, ai, br, bi = re[a, k], im[a, k], re[b, k], im[b, k]
                    re[a, k], im[a, k] = c * ar - sr * br - si * bi, c * ai - sr * bi + si * br
                    re[b, k], im[b, k] = c * br + sr * ar - si * ai, c * bi + sr * ai + si * ar
