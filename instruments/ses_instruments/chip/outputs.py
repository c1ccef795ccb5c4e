"""What instruments put out during one shot, port by port: all that the chip ever sees."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ses_control.core.arrays import FloatArray, IntArray
from ses_control.values.playback import Tone


@dataclass(frozen=True, eq=False)
class Trace:
    """A baseband port: steady at `rest`, but for pieces of (first sample, volts) in time order."""

    rest: float
    pieces: Sequence[tuple[int, FloatArray]] = ()

    def volts(self, length: int) -> FloatArray:
        volts = np.full(length, self.rest)
        for start, samples in self.pieces:
            window = volts[start : start + len(samples)]
            window[:] = samples[: len(window)]
        return volts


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


@dataclass(frozen=True)
class Acquisition:
    """The digitizer's window in samples, and the (port, frequency) that each channel listens to."""

    start: int
    length: int
    channels: Sequence[tuple[str, float]]


@dataclass(frozen=True, eq=False)
class Outputs:
    """One shot, `period` seconds long. A port that is not listed is silent, at 0 V."""

    sample_rate: float
    traces: Mapping[str, Trace]
    tones: Mapping[str, Sequence[Tone]]
    acquisition: Acquisition
    period: float
