"""The flux cables: each line's response to a step, and the crosstalk between the lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.dynamics.kernels import Array, compiled
from ses_instruments.chip.outputs import Jumps

RISE_TIMES = 6  # after which an edge counts as over
LONGEST_RISE = 2e-9  # a slower term counts as settling, unless it makes up most of the step
SAME_SPAN = 1e-19  # seconds; spans that differ by less share their exponentials


@dataclass(frozen=True)
class Response:
    """A step arrives as Σ taps·s(t − delay − lags), with s(t) = 1 + Σ weights·exp(−t/times)."""

    delay: float = 0.0
    weights: Sequence[float] = ()
    times: Sequence[float] = ()
    taps: Sequence[float] = (1.0,)
    lags: Sequence[float] = (0.0,)

    @classmethod
    def of(
        cls,
        delay: float = 0.0,
        poles: Sequence[float] = (),
        settling: Sequence[tuple[float, float]] = (),
        taps: Sequence[float] = (1.0,),
        lags: Sequence[float] = (0.0,),
    ) -> "Response":
        """The step 1 + Σ a·exp(−t/τ) of `settling`, after low-passes with the times `poles`."""
        weights, times = [a for a, _ in settling], [time for _, time in settling]
        for pole in poles:
            while any(math.isclose(pole, time, rel_tol=1e-5) for time in times):
                pole *= 1 + 3e-5  # partial fractions need distinct poles
            weights = [a * time / (time - pole) for a, time in zip(weights, times, strict=True)]
            weights, times = [*weights, -1 - sum(weights)], [*times, pole]
        return cls(delay, weights, times, taps, lags)

    def step(self, times: FloatArray) -> FloatArray:
        since = np.subtract.outer(times - self.delay, self.lags)
        decays = np.exp(-since.clip(0)[..., None] / np.array(self.times))
        return np.asarray(((1 + decays @ np.array(self.weights)) * (since > 0)) @ self.taps)

    @property
    def end_of_edge(self) -> float:
        terms = zip(self.weights, self.times, strict=True)
        rises = [time for weight, time in terms if time < LONGEST_RISE or abs(weight) > 0.5]
        return self.delay + max(self.lags) + RISE_TIMES * max(rises, default=0.0)


class Cables:
    """Each line's response, then the crosstalk: one matrix for biases and one for pulses."""

    def __init__(
        self,
        responses: Sequence[Response],
        crosstalk: FloatArray | None = None,
        pulse_crosstalk: FloatArray | None = None,
    ) -> None:
        self.responses = responses
        self.earliest = min(each.delay + min(each.lags) for each in responses)
        self.latest = max(each.end_of_edge for each in responses)
        self.memory = max(max(each.times, default=0.0) for each in responses)
        self._crosstalk = crosstalk
        self._pulse_crosstalk = crosstalk if pulse_crosstalk is None else pulse_crosstalk
        self._weights = _padded([each.weights for each in responses], 0.0)
        self._times = _padded([each.times for each in responses], 1.0)
        self._taps = _padded([each.taps for each in responses], 0.0)
        self._lags = _padded([[each.delay + lag for lag in each.lags] for each in responses], 0.0)

    def felt(self, jumps: Jumps, sample_rate: float, edges: FloatArray) -> FloatArray:
        swings = np.zeros((len(jumps.rest), len(edges) - 1))
        _add_arrivals(
            jumps.bounds, jumps.samples / sample_rate, jumps.volts,
            self._taps, self._lags, self._weights, self._times, edges, swings,
        )  # fmt: skip
        if self._pulse_crosstalk is not None:
            swings = self._pulse_crosstalk @ swings
        biases = jumps.rest if self._crosstalk is None else self._crosstalk @ jumps.rest
        return swings + biases[:, None]


def _padded(rows: Sequence[Sequence[float]], filler: float) -> FloatArray:
    columns = list(zip_longest(*rows, fillvalue=filler))
    return np.array(columns, float).reshape(-1, len(rows)).T.copy()


@compiled
def _add_arrivals(
    bounds: Array, when: Array, volts: Array,
    taps: Array, lags: Array, weights: Array, times: Array, edges: Array, means: Array,
) -> None:  # fmt: skip
    for line in range(len(taps)):
        own = slice(bounds[line], bounds[line + 1])
        for tap in range(taps.shape[1]):
            if taps[line, tap] != 0 and bounds[line] < bounds[line + 1]:
                _add_means(
                    when[own] + lags[line, tap], volts[own] * taps[line, tap],
                    weights[line], times[line], edges, means[line],
                )  # fmt: skip


@compiled
def _add_means(
    when: Array, volts: Array, weights: Array, times: Array, edges: Array, means: Array
) -> None:
    """Integrate the responses to steps exactly over each cell.

    A transient's area is its time constant times what it loses. Most cells are equally long, and
    most steps come equally far before an edge, so the shares lost are rarely computed anew.
    """
    transient = np.zeros(len(times))
    lost_in_cell, lost_since_step = np.zeros_like(transient), np.zeros_like(transient)
    jump, level, last_span, last_since = 0, 0.0, -1.0, -1.0
    for edge in range(len(edges)):
        span = edges[edge] - edges[max(edge - 1, 0)]
        if abs(span - last_span) > SAME_SPAN:
            last_span = span
            for term in range(len(times)):
                lost_in_cell[term] = -math.expm1(-span / times[term])
        area = level * span
        for term in range(len(times)):
            gone = transient[term] * lost_in_cell[term]
            area += gone * times[term]
            transient[term] -= gone
        while jump < len(when) and when[jump] <= edges[edge]:
            since = edges[edge] - when[jump]
            if abs(since - last_since) > SAME_SPAN:
                last_since = since
                for term in range(len(times)):
                    lost_since_step[term] = -math.expm1(-since / times[term])
            level += volts[jump]
            area += volts[jump] * since
            for term in range(len(times)):
                fresh = weights[term] * volts[jump]
                area += fresh * lost_since_step[term] * times[term]
                transient[term] += fresh * (1 - lost_since_step[term])
            jump += 1
        if edge:
            means[edge - 1] += area / span
