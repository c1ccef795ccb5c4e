"""The inner loop of predistortion."""

import math

from ses_control.dynamics.kernels import Array, compiled


@compiled
def shift_and_filter(wanted: Array, shifts: Array, taps: Array, poles: Array, out: Array) -> None:
    """y[k] = pole·y[k − 1] + Σ taps[j]·x[k − j] on each line, with three taps.

    x is `wanted` (lines, T), later by `shifts` samples. Linear interpolation shifts it by a
    fraction, keeps its area and does not ring.
    """
    for line in range(len(wanted)):
        whole = math.floor(shifts[line])
        fraction = shifts[line] - whole
        first, second, third = taps[line]
        before = x1 = x2 = y = 0.0
        for k in range(out.shape[1]):
            now = wanted[line, k - whole] if 0 <= k - whole < wanted.shape[1] else 0.0
            x0 = now + fraction * (before - now)
            y = poles[line] * y + first * x0 + second * x1 + third * x2
            out[line, k], before, x1, x2 = y, now, x0, x1
