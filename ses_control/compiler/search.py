"""Optimal control on any chip: several smooth starts are shortened, and the best is made exact."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from ses_control.compiler.grape import Goal
from ses_control.compiler.newton import polished
from ses_control.compiler.pulse import Controls, Pulse
from ses_control.compiler.shortening import shortened
from ses_control.compiler.slices import samples_for
from ses_control.compiler.starts import scattered
from ses_control.values.reach import Reach

# A tenth of what is promised, so that several parts in a row keep the promise.
ACCEPTED = 1e-10

# The work of one iteration is slices × qubits³. Up to each: how many starts.
_STARTS = {5e4: 8, 3e5: 5, 1e6: 2, 3e6: 1}
_SLICES_PER_RADIAN, _FEWEST_SLICES, _VALUES_PER_ERROR = 5, 12, 3
# Each round's price of infidelity, its iterations, and the share of the starts that take part.
_ROUNDS = ((0.08, 60, 1.0), (0.05, 90, 0.5), (0.015, 150, 0.25))
_LAST_PRICE, _LAST_ITERATIONS = 0.003, 200
_SMOOTHING = 1e-3
# A start is given more time until it comes this near in so many iterations.
_NEAR, _SCOUTING_ITERATIONS, _GROWTH, _MOST_GROWTHS = 0.05, 50, 1.4, 8
_START_KNOTS = 4
_STRETCHES = (1.0, 1.02, 1.05, 1.1, 1.2, 1.4, 1.8)


@dataclass(frozen=True, eq=False)
class Search:
    """`rate` is a typical coupling, and `guess` a total angle that may be about enough."""

    goal: Goal
    reach: Reach
    rate: float
    guess: float
    sample_angle: float | None

    @property
    def is_affordable(self) -> bool:
        return self._starts(self.guess) > 0

    def best(self, limit: float = math.inf, effort: int = 1) -> tuple[float, Pulse] | None:
        """The infidelity and the pulse, unless none shorter than about `limit` comes near."""
        # Threads cost more than they gain on matrices this small, and would vary the rounding.
        with threadpool_limits(1):
            pulses, smoothing = self._scouted(limit, effort), _SMOOTHING / effort
            starts = len(pulses)
            if not starts:
                return None
            for price, iterations, share in _ROUNDS:
                kept = pulses[: math.ceil(share * starts)]
                tried = [shortened(self.goal, p, price, smoothing, iterations) for p in kept]
                tried.sort(key=lambda found: found[1].theta * (1 + 2 * found[0] / price))
                pulses = [pulse for _, pulse in tried]
            return self._finished(pulses[0], smoothing)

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

    def _finished(self, pulse: Pulse, smoothing: float) -> tuple[float, Pulse]:
        found = []
        for roomier in self._with_more_room(pulse):
            _, near = shortened(self.goal, roomier, _LAST_PRICE, smoothing, _LAST_ITERATIONS)
            found.append(polished(self.goal, near))
            if found[-1][0] < ACCEPTED:
                break
        return min(found, key=lambda each: each[0])

    def _with_more_room(self, pulse: Pulse) -> Iterator[Pulse]:
        """Ever longer, on slices of whole samples. With fixed couplers, each is filled."""
        samples = 0
        for stretch in _STRETCHES:
            least = stretch * pulse.theta
            if self.sample_angle is None:
                yield replace(pulse, theta=least, span=(least * (stretch > 1), math.inf))
                continue
            samples = max(samples + 1, samples_for(least, self.sample_angle))
            most = samples * self.sample_angle
            least = most if self.reach.rest.any() else least * (stretch > 1)
            edges = np.linspace(0, samples, min(samples, 2 * len(pulse.values)) + 1).round()
            on_samples = pulse.resampled(np.diff(edges))
            yield replace(on_samples, theta=max(least, pulse.theta), span=(least, most))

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
