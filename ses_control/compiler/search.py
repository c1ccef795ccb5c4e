"""Optimal control on any chip: several smooth starts are shortened, and the best is made exact."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ses_control.compiler.grape import Goal
from ses_control.compiler.newton import polished
from ses_control.compiler.pulse import Controls, Pulse
from ses_control.compiler.shortening import shortened
from ses_control.compiler.slices import samples_for
from ses_control.compiler.starts import scattered
from ses_control.core.arrays import IntArray
from ses_control.values.reach import Reach

# The work of one iteration is slices × qubits³. Up to each: how many starts.
_STARTS = {5e4: 8, 3e5: 5, 1e6: 2, 3e6: 1}
_SLICES_PER_RADIAN, _FEWEST_SLICES, _VALUES_PER_ERROR = 5, 12, 3
# Each round's price of infidelity, its iterations, and the share of the starts that take part.
_ROUNDS = ((0.08, 60, 1.0), (0.05, 90, 0.5), (0.015, 150, 0.25))
# The best is then stretched by these factors in turn, and at these prices.
_FINISHES, _LAST_ITERATIONS = ((1.0, 3e-3), (1.02, 2e-4), (1.08, 1e-5)), 200
_SMOOTHING = 1e-3
# A start is given more time until it comes this near in so many iterations.
_NEAR, _SCOUTING_ITERATIONS, _GROWTH, _MOST_GROWTHS = 0.05, 50, 1.4, 8
_START_KNOTS = 4
_SLACKS = (1.5, 2.2, 3)
_STAGGER = (0.9, -0.9, 0.36, -0.36, 0.63, -0.63)


@dataclass(frozen=True, eq=False)
class Search:
    """`rate` is a typical coupling, and `guess` a total angle that may be about enough."""

    goal: Goal
    reach: Reach
    rate: float
    guess: float
    sample_angle: float | None
    remoteness: IntArray
    """For each qubit, how many couplers part it from those that the excitation needs."""

    @property
    def is_affordable(self) -> bool:
        return self._starts(self.guess) > 0

    def attempts(self, limit: float, effort: int) -> Iterator[Pulse]:
        """Ever longer pulses, each as exact as it gets. None is much longer than `limit`."""
        pulses, smoothing = self._scouted(limit, effort), _SMOOTHING / effort
        if not (starts := len(pulses)):
            return
        for price, iterations, share in _ROUNDS:
            kept = pulses[: math.ceil(share * starts)]
            tried = [shortened(self.goal, each, price, smoothing, iterations) for each in kept]
            tried.sort(key=lambda found: found[1].theta * (1 + 2 * found[0] / price))
            pulses = [pulse for _, pulse in tried]
        pulse = pulses[0]
        for stretch, price in _FINISHES:
            roomier = self._on_samples(pulse, stretch)
            near = shortened(self.goal, roomier, price, smoothing, _LAST_ITERATIONS)[1]
            yield (pulse := polished(self.goal, near)[1])
        for theta in np.multiply(_SLACKS, pulses[0].theta).tolist():
            if theta < limit and self._starts(theta / 2):
                yield self._unhurried(theta)

    def _unhurried(self, theta: float) -> Pulse:
        """Afresh and with time to spare, where the shortest pulses leak into the bystanders."""
        start = next(_smooth_starts(Controls(self.reach), 1, self._slices(theta), theta))
        K, bystanders = start.K, np.flatnonzero(self.remoteness)
        # Each ring of them is out of tune with the next two, and so stays nearly empty.
        parked = np.take(_STAGGER, self.remoteness[bystanders] - 1, mode="wrap")
        K[:, bystanders, bystanders] = parked * self.reach.upper[bystanders, bystanders]
        pulse = self._on_samples(replace(start, values=start.controls.of(K)), 1)
        pulse = replace(pulse, span=(pulse.theta, pulse.theta))
        near = shortened(self.goal, pulse, _FINISHES[-1][1], 0, _LAST_ITERATIONS)[1]
        return polished(self.goal, near)[1]

    def _scouted(self, limit: float, effort: int) -> list[Pulse]:
        controls, theta = Controls(self.reach), min(self.guess, 0.9 * limit)
        for _ in range(_MOST_GROWTHS):
            if theta > _GROWTH * limit or not (starts := effort * self._starts(theta)):
                break
            scouted = [
                shortened(self.goal, start, _ROUNDS[0][0], 0, _SCOUTING_ITERATIONS)
                for start in _smooth_starts(controls, starts, self._slices(theta), theta)
            ]
            if min(infidelity for infidelity, _ in scouted) < _NEAR:
                return [replace(pulse, span=(0, math.inf)) for _, pulse in scouted]
            theta *= _GROWTH
        return []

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


def _smooth_starts(controls: Controls, count: int, slices: int, theta: float) -> Iterator[Pulse]:
    """Straight between a few patternless values, and with no detuning beyond the couplings."""
    strongest = np.abs([controls.reach.lower, controls.reach.upper])[
        :, controls.reach.coupled
    ].max()
    lower, upper = np.clip([controls.lower, controls.upper], -strongest, strongest)
    places = np.linspace(0, _START_KNOTS - 1, slices)[:, None] - np.arange(_START_KNOTS)
    for knots in scattered(count, _START_KNOTS, len(controls)):
        values = lower + (upper - lower) * (np.maximum(1 - np.abs(places), 0) @ (knots + 1) / 2)
        yield Pulse(controls, values, np.full(slices, 1 / slices), theta, (theta, theta))
