"""A line's step response, from the phase that pulses of rising length give a qubit.

A step arrives as s(t) = gain·(1 + Σ a·exp(−t/τ)), and a pulse of length T as s(t) − s(t − T).
The phase is 2π∫ detuning(pulse) dt, up to a constant. It is fitted as it is: differentiating it,
as is often done, needs a smoothing that blurs the fastest term.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import expit, logit

from ses_control.calibration.flux.fringes import nearest_turn
from ses_control.calibration.flux.rough import Settled, settle
from ses_control.core.arrays import FloatArray

FASTEST = 2e-9  # anything faster is the edge, which only adds a constant phase
MOST_TERMS = 3
WORTH_A_TERM = 16.0  # fall in χ²
GAIN_WIDTH, AMPLITUDE_WIDTH, PHASE_WIDTH = 0.1, 0.1, 30.0


@dataclass(frozen=True)
class Step:
    gain: float
    amplitudes: FloatArray
    taus: FloatArray

    def __call__(self, times: FloatArray) -> FloatArray:
        return self.gain * (1 + np.exp(-times[..., None] / self.taus) @ self.amplitudes)


@dataclass(frozen=True, eq=False)
class Trace:
    """Unwrapped `phases` after pulses of rising `durations`.

    `detuning` takes the share of the pulse's height that has arrived. Off its sweet spot a qubit
    also feels the pulse's wake: `wake` holds times since the end, and how many seconds each weighs.
    """

    durations: FloatArray
    phases: FloatArray
    stderr: FloatArray
    detuning: Callable[[FloatArray], FloatArray]
    wake: tuple[FloatArray, FloatArray] = (np.zeros(1), np.zeros(1))

    def step(self, x: FloatArray) -> Step:
        """`x` holds the constant phase, the gain, and then each term's amplitude and time."""
        taus = FASTEST * (2 * self.durations[-1] / FASTEST) ** expit(2 * x[3::2])
        return Step(1 + GAIN_WIDTH * x[1], AMPLITUDE_WIDTH * x[2::2], taus)

    def predicted(self, x: FloatArray) -> FloatArray:
        step, (since, weights) = self.step(x), self.wake
        during = cumulative_trapezoid(self.detuning(step(self._times)), self._times, initial=0)
        after = self.detuning(step(self.durations[:, None] + since) - step(since)) @ weights
        turns = during[np.searchsorted(self._times, self.durations)] + after
        return np.asarray(2 * np.pi * turns + PHASE_WIDTH * x[0])

    def fits(self) -> list[Settled]:
        """With no term, with one, and with as many more as the data support."""

        def residuals(x: FloatArray) -> FloatArray:
            return (self.predicted(x) - self.phases) / self.stderr

        found = [settle(residuals, np.zeros(2), 1e-6)]
        while len(found) <= MOST_TERMS and len(self.phases) > 2 * len(found) + 4:
            starts = (np.r_[found[-1].x, 0.01, logit(place) / 2] for place in (0.2, 0.5, 0.8))
            best = min((settle(residuals, x, 1e-6) for x in starts), key=lambda fit: fit.cost)
            if len(found) > 1 and not is_better(best, found[-1]):
                break
            found.append(best)
        return found

    @cached_property
    def _times(self) -> FloatArray:
        return np.union1d(self.durations[-1] * np.linspace(0, 1, 300) ** 2, self.durations)


def is_better(richer: Settled, plainer: Settled) -> bool:
    return plainer.cost - richer.cost > WORTH_A_TERM * max(1.0, richer.reduced_chi2)


def unwrapped(durations: FloatArray, angles: FloatArray, expected: float) -> FloatArray:
    """Each angle on the turn to which those before it point. `expected` is the first detuning."""
    phases = angles.copy()
    for point in range(1, len(phases)):
        first = max(0, point - 4)
        rate = 2 * np.pi * expected
        if point > 1:
            rate = (phases[point - 1] - phases[first]) / (durations[point - 1] - durations[first])
        ahead = phases[point - 1] + rate * (durations[point] - durations[point - 1])
        phases[point] = nearest_turn(angles[point], ahead)
    return phases
