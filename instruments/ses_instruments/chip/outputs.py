"""What instruments put out during one shot, port by port: all that the chip ever sees."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ses_control.core.arrays import FloatArray, IntArray
from ses_control.values.playback import Tone

_ZERO = np.zeros(1)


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
        rest = np.array([trace.rest for trace in traces], float)
        pieces = [(line, *piece) for line, trace in enumerate(traces) for piece in trace.pieces]
        lines, starts = (np.array([piece[part] for piece in pieces], int) for part in (0, 1))
        # All the pieces end to end, each followed by a sample at rest.
        lengths = np.array([len(volts) + 1 for *_, volts in pieces], int)
        ends = np.cumsum(lengths)
        swings = np.concatenate([[], *(part for *_, volts in pieces for part in (volts, _ZERO))])
        swings -= np.repeat(rest[lines], lengths)
        swings[ends - 1] = 0
        changes = np.diff(swings, prepend=0)
        where = np.flatnonzero(changes)
        piece = np.repeat(np.arange(len(pieces)), lengths)[where]
        bounds = np.searchsorted(lines[piece], np.arange(len(traces) + 1))
        return cls(rest, bounds, where + (starts - ends + lengths)[piece], changes[where])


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
