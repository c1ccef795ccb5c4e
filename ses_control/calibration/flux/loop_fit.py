"""Which sign around a loop explains the walk of an excitation on it.

Each probe is one constant Hamiltonian. What the Device does not know yet is fitted along: an
offset of each qubit, a factor on each coupling, the time that the edges add, and the contrast.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ses_control.calibration.flux.rough import Settled, settle, share_error
from ses_control.core.arrays import FloatArray, IntArray

OFFSET_WIDTH = 0.35  # of the loop's mean coupling
FACTOR_WIDTH = 0.2
EDGE_WIDTH = 0.8e-9
BLUR = 0.08


@dataclass(frozen=True, eq=False)
class Walks:
    """`hertz` (settings, n, n) holds each different Hamiltonian; the rest is by probe."""

    hertz: FloatArray
    setting: IntArray
    start: IntArray
    times: FloatArray
    counts: FloatArray
    """Of the shots in which only one qubit, the column's, reads 1."""

    def reversed(self, first: int, second: int) -> "Walks":
        hertz = self.hertz.copy()
        hertz[:, [first, second], [second, first]] *= -1
        return replace(self, hertz=hertz)

    def predicted(self, x: FloatArray) -> FloatArray:
        size, (first, second) = self.hertz.shape[1], self._couplers
        factors = np.ones((size, size))
        factors[first, second] = factors[second, first] = np.exp(FACTOR_WIDTH * x[size + 2 :])
        offsets = OFFSET_WIDTH * np.abs(self.hertz[0, first, second]).mean() * x[2 : size + 2]
        levels, states = np.linalg.eigh(self.hertz * factors + np.diag(offsets))
        turns = np.exp(
            -2j * np.pi * levels[self.setting] * (self.times + EDGE_WIDTH * x[0])[:, None]
        )
        final = states[self.setting] @ (turns * states[self.setting, self.start])[..., None]
        blur = BLUR * (1 + x[1])
        return np.asarray((1 - blur) * np.abs(final[..., 0]) ** 2 + blur / size)

    def fit(self) -> Settled:
        """The walks that are too short to go round come first, and pin the nuisances."""
        shots = np.maximum(self.counts.sum(axis=1, keepdims=True), 1)
        shares = self.counts / shots
        stderr = share_error(shares, shots)

        def residuals(x: FloatArray, longest: float) -> FloatArray:
            return np.asarray(
                ((self.predicted(x) - shares) / stderr)[self.times <= longest].ravel()
            )

        x = np.zeros(2 + self.hertz.shape[1] + len(self._couplers[0]))
        for longest in np.unique(self.times):
            found = settle(partial(residuals, longest=longest), x, tolerance=0.02)
            x = found.x
        return found

    @property
    def _couplers(self) -> tuple[IntArray, ...]:
        sizes = np.abs(np.triu(self.hertz[0], 1))
        return np.nonzero(sizes > 0.15 * sizes.max())
