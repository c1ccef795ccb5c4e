"""The flux lines, from the DACs to the SQUIDs, in continuous time.

A line is a sum of poles, whose response to a step is Σ weight·(1 − exp(−t/τ)) with Σ weight = 1.
That arrives twice: after the delay, and more weakly after a further round trip.
"""

import numpy as np
from numba import njit

from benchmarks.outsider.options import Options
from ses_control.values.playback import Playback


class FluxLines:
    def __init__(self, count: int, options: Options, rng: np.random.Generator) -> None:
        def uniform(low: float, high: float) -> np.ndarray:
            return rng.uniform(low, high, count)

        def signed(low: float, high: float) -> np.ndarray:
            return uniform(low, high) * rng.choice([-1, 1], count)

        def leaks(rms: float) -> np.ndarray:
            return rng.normal(0, rms, (count, count)) * (1 - np.eye(count))

        self.crosstalk = np.eye(count) + leaks(0.01)
        self.pulse_crosstalk = self.crosstalk + leaks(0.007) * options.on("pulse_crosstalk")

        # Shape (lines, 2): the direct path and the echo.
        delay, echo = uniform(-1, 1), signed(0.01, 0.03) * options.on("reflection")
        self.delays = np.column_stack([delay, delay + uniform(3, 9)])
        self.paths = np.column_stack([np.ones(count), echo]) / (1 + echo[:, None])

        # Each term adds a·exp(−t/τ) to a step.
        further = options.on("settling")
        terms = [
            (uniform(0.02, 0.08), uniform(20, 40)),
            (-uniform(0.06, 0.17) * further, uniform(6, 15)),
            (signed(0.002, 0.05) * further, 80 * 5 ** uniform(0, 1)),
            (signed(0.002, 0.04) * further, 400 * 5 ** uniform(0, 1)),
        ]
        weights = -np.column_stack([size for size, _ in terms])
        weights = np.column_stack([weights, 1 - weights.sum(axis=1)])
        bandwidth = uniform(0.27, 0.33)
        times = np.column_stack([*(time for _, time in terms), 1 / (2 * np.pi * bandwidth)])

        # A further pole in series rounds the edge. Partial fractions keep the line a sum of poles.
        rounding = uniform(0.2, 0.4)[:, None]
        if options.on("reflection"):
            weights = weights * times / (times - rounding)
            weights = np.column_stack([weights, 1 - weights.sum(axis=1)])
            times = np.column_stack([times, rounding])
        self.weights, self.times = weights, times

    def felt(self, playback: Playback, edges: np.ndarray) -> np.ndarray:
        """The exact mean volts on each SQUID between successive times, shape (cells, lines)."""
        steady = self.crosstalk @ playback.idle
        samples, jumps = flux_jumps(playback)
        if not len(samples):
            return np.tile(steady, (len(edges) - 1, 1))
        at = samples * 1e9 / playback.sample_rate
        areas = np.zeros((len(steady), len(edges)))
        for line, area in enumerate(areas):
            moves = jumps[line] != 0
            steps = at[moves], jumps[line, moves], self.weights[line], self.times[line]
            for delay, share in zip(self.delays[line], self.paths[line], strict=True):
                area += share * _area(edges - delay, *steps)
        return steady + (self.pulse_crosstalk @ np.diff(areas) / np.diff(edges)).T


def flux_jumps(playback: Playback) -> tuple[np.ndarray, np.ndarray]:
    """The samples at which any DAC moves, in order, and by how much, shape (lines, moves)."""
    idle = playback.idle[:, None]
    if not playback.flux:
        return np.zeros(0, int), idle[:, :0]
    samples = np.concatenate([np.arange(b.start, b.stop + 1) for b in playback.flux])
    jumps = np.hstack([np.diff(b.volts, prepend=idle, append=idle) for b in playback.flux])
    moves = jumps.any(axis=0)
    return samples[moves], jumps[:, moves]


@njit(cache=True)
def _area(ends, at, jumps, weights, times):
    """∫ output dt up to each of `ends`, for an input that jumps at the times `at`.

    A pole obeys τ·z' = u − z, so ∫z = ∫u − τ·z: only the poles' states need to be followed.
    """
    areas = np.zeros(len(ends))
    if not len(at):
        return areas
    states = np.zeros(len(times))
    now, level, input_area, done = min(ends[0], at[0]), 0.0, 0.0, 0
    for index, end in enumerate(ends):
        while True:
            jumping = done < len(at) and at[done] < end
            until = at[done] if jumping else end
            input_area += level * (until - now)
            for pole in range(len(times)):
                states[pole] = level + (states[pole] - level) * np.exp((now - until) / times[pole])
            now = until
            if not jumping:
                break
            level += jumps[done]
            done += 1
        areas[index] = input_area
        for pole in range(len(times)):
            areas[index] -= weights[pole] * times[pole] * states[pole]
    return areas
