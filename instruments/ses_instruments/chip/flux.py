"""From the volts on the flux cables to frequencies and couplings, in continuous time.

This shares no code with the Device's model of the same physics, so each checks the other.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ses_control.core.arrays import FloatArray, IntArray
from ses_control.dynamics.kernels import Array, compiled
from ses_instruments.chip.outputs import Trace
from ses_instruments.chip.truth import ChipTruth


@dataclass(frozen=True, eq=False)
class Jumps:
    """Every change of voltage. Those of line l are entries bounds[l] to bounds[l + 1]."""

    rest: FloatArray
    bounds: IntArray
    samples: IntArray
    volts: FloatArray

    @classmethod
    def of(cls, traces: Sequence[Trace]) -> "Jumps":
        lines, samples, swings = [np.empty(0, int)], [np.empty(0, int)], [np.empty(0)]
        for line, trace in enumerate(traces):
            for start, volts in trace.pieces:
                swing = np.zeros(len(volts) + 2)
                swing[1:-1] = volts - trace.rest
                change = swing[1:] - swing[:-1]
                (where,) = change.nonzero()
                lines.append(np.full(len(where), line))
                samples.append(start + where)
                swings.append(change[where])
        bounds = np.searchsorted(np.concatenate(lines), np.arange(len(traces) + 1))
        rest = np.array([trace.rest for trace in traces])
        return cls(rest, bounds, np.concatenate(samples), np.concatenate(swings))


class FluxPhysics:
    def __init__(self, truth: ChipTruth) -> None:
        qubits, couplers = truth.all_qubits(), truth.all_couplers()
        lines = [*qubits, *couplers]
        self._crosstalk = truth.crosstalk
        self.delays = np.array([line.delay for line in lines])
        rises = [1 / (2 * math.pi * line.bandwidth) if line.bandwidth else 0.0 for line in lines]
        # A step arrives as 1 + Σ weight·exp(−t/time), with a fast and a slow term.
        self._times = np.c_[rises, [line.tail_time for line in lines]]
        self._weights = np.array([(-1 - line.tail, line.tail) for line in lines])
        self.rise = max(rises)
        self.memory = max([self.rise, *(line.tail_time for line in lines if line.tail)])

        self._arcs = np.array(
            [(q.max_frequency, q.anharmonicity, q.sweet_spot, q.flux_period) for q in qubits]
        ).T[..., None]
        self._curves = np.array([(c.strength, c.zero, c.period, c.skew) for c in couplers]).T[
            ..., None
        ]
        pulls = [c.pull_first for c in couplers] + [c.pull_second for c in couplers]
        ends = np.array(truth.layout.pairs).T.ravel()
        self._pulls = csr_array(
            (pulls, (ends, np.tile(np.arange(len(couplers)), 2))), (len(qubits), len(couplers))
        )

    def hertz(self, jumps: Jumps, sample_rate: float, edges: FloatArray) -> FloatArray:
        """Each qubit's frequency, then each coupling, in the cells between `edges` (seconds)."""
        volts = np.empty((len(jumps.rest), len(edges) - 1))
        _mean_arrivals(
            jumps.bounds, jumps.samples / sample_rate, jumps.volts,
            self.delays, self._weights, self._times, edges, volts,
        )  # fmt: skip
        volts += jumps.rest[:, None]
        if self._crosstalk is not None:
            volts = self._crosstalk @ volts
        top, anharmonicity, sweet_spot, flux_period = self._arcs
        strength, zero, period, skew = self._curves
        sine = np.sin(2 * np.pi * (volts[len(top) :] - zero) / period)
        level = sine + skew * sine**2
        josephson = np.abs(np.cos(np.pi * (volts[: len(top)] - sweet_spot) / flux_period))
        frequency = (top - anharmonicity) * np.sqrt(josephson) + anharmonicity
        return np.concatenate([frequency + self._pulls @ level**2, strength * level])


@compiled
def _mean_arrivals(
    bounds: Array, when: Array, volts: Array,
    delays: Array, weights: Array, times: Array, edges: Array, means: Array,
) -> None:  # fmt: skip
    """Integrate each line's response exactly, from one jump or cell edge to the next."""
    transient = np.empty(2)
    for line in range(len(delays)):
        jump, now, level = bounds[line], edges[0], 0.0
        transient[:] = 0
        if jump < bounds[line + 1]:
            now = min(now, when[jump] + delays[line])
        for edge in range(len(edges)):
            area = 0.0
            while True:
                arrival = when[jump] + delays[line] if jump < bounds[line + 1] else np.inf
                span = min(arrival, edges[edge]) - now
                now += span
                area += level * span
                for term in range(2):
                    if transient[term] != 0 and times[line, term] > 0:
                        gone = -transient[term] * math.expm1(-span / times[line, term])
                        area += gone * times[line, term]
                        transient[term] -= gone
                if arrival > edges[edge]:
                    break
                level += volts[jump]
                for term in range(2):
                    transient[term] += weights[line, term] * volts[jump]
                jump += 1
            if edge:
                means[line, edge - 1] = area / (edges[edge] - edges[edge - 1])
