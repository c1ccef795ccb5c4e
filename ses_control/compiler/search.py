"""Optimal control on any chip: several smooth starts are shortened, and the best is made exact.

The starts compete while the price of accuracy falls. The best is put on whole samples, and
Gauss–Newton steps take it to rounding error. The limits are counts, never the clock, so the result
is the same on every run. It is tried up to 5e6 slices × qubits³.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ses_control.compiler.grape import Goal
from ses_control.compiler.newton import polished
from ses_control.compiler.pulse import Controls, Pulse, smooth_starts
from ses_control.compiler.shortening import shortened
from ses_control.compiler.slices import samples_for
from ses_control.core.arrays import IntArray
from ses_control.values.reach import Reach

# The work of one iteration is slices × qubits³. Up to each: how many starts.
_STARTS = {4e3: 8, 1.5e5: 12, 5e5: 5, 1e6: 2, 5e6: 1}
_SLICES_PER_RADIAN, _FEWEST_SLICES, _VALUES_PER_ERROR = 5, 12, 3
# Each round's price of infidelity, its iterations, and the share of the starts that take part.
_ROUNDS = ((0.08, 60, 1.0), (0.05, 90, 0.5), (0.015, 150, 0.25))
# The best is then stretched by these factors in turn, and at these prices.
_FINISHES, _LAST_ITERATIONS = ((1.0, 3e-3), (1.02, 2e-4), (1.08, 1e-5)), 200
_SMOOTHING = 1.5e-3
# A start is given more time until it comes this near in so many iterations.
_NEAR, _SCOUTING_ITERATIONS, _GROWTH, _MOST_GROWTHS = 0.05, 50, 1.4, 8
_LEAST_AT_STAKE = 1e-2
_MOST_FRESH_STARTS, _EXACT = 8, 1e-11
# Shares of detuning_max, for one ring of bystanders after another.
_STAGGER = (0.9, -0.9, 0.36, -0.36, 0.63, -0.63)


@dataclass(frozen=True, eq=False)
class Search:
    """`rate` is a typical coupling, and `guess` a total angle that may be about enough."""

    goal: Goal
    reach: Reach
    rate: float
    guess: float
    sample_angle: float | None
    rings: IntArray
    """For each qubit, how many couplers part it from those that the excitation needs."""

    @property
    def is_affordable(self) -> bool:
        return self._starts(self.guess) > 0

    def attempts(self, limit: float, effort: int) -> Iterator[Pulse]:
        """Ever longer pulses, each as exact as it gets. None is much longer than `limit`."""
        # Some of the time that wide detunings save is spent on gentler edges.
        wide = max(1.0, float(self.reach.upper.diagonal().max()) / self.rate)
        pulses, smoothing = self._scouted(limit, effort), _SMOOTHING * wide / effort
        if not (starts := len(pulses)):
            return
        enough = pulses[0].theta
        for price, iterations, share in _ROUNDS:
            kept = pulses[: math.ceil(share * starts)]
            tried = [self._shortened(each, price, smoothing, iterations) for each in kept]
            tried.sort(key=lambda found: found[1].theta * (1 + 2 * found[0] / price))
            pulses = [pulse for _, pulse in tried]
        pulse = pulses[0]
        for stretch, price in _FINISHES:
            roomier = self._on_samples(pulse, stretch)
            near = self._shortened(roomier, price, smoothing, _LAST_ITERATIONS)[1]
            yield (pulse := polished(self.goal, near)[1])
        theta = max(pulses[0].theta, enough / 2)
        for number in range(_MOST_FRESH_STARTS):
            if (theta := theta * _GROWTH) > limit or not self._starts(theta / 2):
                return
            infidelity, pulse = self._unhurried(theta, number)
            yield pulse
            if infidelity < _EXACT:  # more time would only leak further out of the region
                return

    @cached_property
    def _at_stake(self) -> float:
        """The infidelity of doing nothing. In other units, a small rotation would shrink away."""
        return max(self.goal.infidelity(np.eye(self.reach.size, dtype=complex)), _LEAST_AT_STAKE)

    def _shortened(
        self, pulse: Pulse, price: float, smoothing: float, iterations: int
    ) -> tuple[float, Pulse]:
        price *= self._at_stake
        infidelity, pulse = shortened(self.goal, pulse, price, smoothing, iterations)
        return infidelity / self._at_stake, pulse

    def _unhurried(self, theta: float, number: int) -> tuple[float, Pulse]:
        """Afresh and with time to spare, where the shortest pulses leak into the bystanders."""
        *_, start = smooth_starts(Controls(self.reach), number + 1, self._slices(theta), theta)
        K, bystanders = start.K, np.flatnonzero(self.rings)
        # Each ring of them is out of tune with the next two, and so stays nearly empty.
        parked = np.take(_STAGGER, self.rings[bystanders] - 1, mode="wrap")
        K[:, bystanders, bystanders] = parked * self.reach.upper[bystanders, bystanders]
        pulse = self._on_samples(replace(start, values=start.controls.of(K)), 1)
        pulse = replace(pulse, span=(pulse.theta, pulse.theta))
        near = self._shortened(pulse, _FINISHES[-1][1], 0, _LAST_ITERATIONS)[1]
        return polished(self.goal, near)

    def _scouted(self, limit: float, effort: int) -> list[Pulse]:
        """The starts at the first angle where one comes near; with no `limit`, else the last."""
        controls, theta = Controls(self.reach), min(self.guess, 0.9 * limit)
        pulses: list[Pulse] = []
        for _ in range(_MOST_GROWTHS):
            if theta > _GROWTH * limit or not (starts := effort * self._starts(theta)):
                break
            scouted = [
                self._shortened(start, _ROUNDS[0][0], 0, _SCOUTING_ITERATIONS)
                for start in smooth_starts(controls, starts, self._slices(theta), theta)
            ]
            pulses = [replace(pulse, span=(0, math.inf)) for _, pulse in scouted]
            if min(infidelity for infidelity, _ in scouted) < _NEAR:
                return pulses
            theta *= _GROWTH
        return pulses if math.isinf(limit) else []

    def _on_samples(self, pulse: Pulse, stretch: float) -> Pulse:
        """On slices of whole samples. Fixed couplers cannot wait, so there each one is filled."""
        theta = stretch * pulse.theta
        least, count = theta * (stretch > 1), 2 * self._slices(theta)
        if self.sample_angle is None:
            finer = pulse if stretch == 1 else pulse.resampled(np.ones(count))
            return replace(finer, theta=theta, span=(least, math.inf))
        samples = samples_for(theta, self.sample_angle)
        most = samples * self.sample_angle
        least = most if self.reach.rest.any() else least
        edges = np.linspace(0, samples, min(samples, count) + 1).round()
        return replace(pulse.resampled(np.diff(edges)), theta=max(least, theta), span=(least, most))

    def _slices(self, theta: float) -> int:
        size, columns = self.goal.inputs.shape
        per_control = columns * (2 * size - columns) / np.triu(self.goal.allowed).sum()
        needed = max(_SLICES_PER_RADIAN * theta * self.rate, _VALUES_PER_ERROR * per_control)
        return max(_FEWEST_SLICES, math.ceil(needed))

    def _starts(self, theta: float) -> int:
        work = self._slices(theta) * self.reach.size**3
        return next((starts for most, starts in _STARTS.items() if work <= most), 0)
