"""Packing the points of a run into as few uploads as the instruments' memories allow."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ses_control.backend.protocol import Backend, Part, Resource
from ses_control.core.errors import InputError
from ses_control.sequencer.voltage_limits import check_voltages
from ses_control.values.playback import Playback

HOST_IQ = Resource("host", "IQ points")
HOST_SAMPLES = Resource("host", "samples")
HOST_TIME = Resource("host", "ns of playing")
# These bound the host's memory, and what a crash can lose.
HOST_CAPACITY = {HOST_IQ: 2**22, HOST_SAMPLES: 2**24}


@dataclass(frozen=True)
class Batch:
    """One upload. Its parts share their idle levels."""

    parts: tuple[Part, ...]
    usage: Mapping[Resource, int]

    @property
    def shots(self) -> int:
        return sum(part.shots for part in self.parts)

    @property
    def duration(self) -> float:
        """Seconds of playing, uploads aside."""
        return sum(p.shots * p.playback.period / p.playback.sample_rate for p in self.parts)


def plan_batches(backend: Backend, points: Iterable[tuple[Playback, int]]) -> Iterator[Batch]:
    """Check each (playback, shots) and pack them in order. Touches no instrument."""
    longest = backend.setup.timing.longest_batch or 1e9
    capacity = {**backend.capacity(), **HOST_CAPACITY, HOST_TIME: round(longest * 1e9)}
    parts: list[Part] = []
    usage: Counter[Resource] = Counter()
    for point, (playback, shots) in enumerate(points):
        check_voltages(playback, backend.setup.device)
        for share, demand in _shares(backend, capacity, playback, shots):
            if parts and (
                _overflow({key: usage[key] + demand[key] for key in demand}, capacity)
                or not np.array_equal(parts[0].playback.idle, playback.idle)
            ):
                yield Batch(tuple(parts), usage)
                parts, usage = [], Counter()
            parts.append(Part(point, playback, share))
            usage.update(demand)
    if parts:
        yield Batch(tuple(parts), usage)


def _shares(
    backend: Backend, capacity: Mapping[Resource, int], playback: Playback, shots: int
) -> Iterator[tuple[int, Mapping[Resource, int]]]:
    """A point's shots in the largest shares that fit an empty batch, each with its demand."""
    samples = sum(burst.volts.size for burst in playback.flux)

    def demand(share: int) -> Mapping[Resource, int]:
        return {
            **backend.demand(playback, share),
            HOST_IQ: share * playback.qubits,
            HOST_SAMPLES: min(samples, capacity[HOST_SAMPLES]),  # a longer shot is a batch alone
            HOST_TIME: share * round(1e9 * playback.period / playback.sample_rate),
        }

    if not _overflow(whole := demand(shots), capacity):
        yield shots, whole
        return
    if full := _overflow(least := demand(1), capacity):
        raise InputError(
            f"One shot needs {least[full]:,} {full.kind} on {full.instrument}, which holds "
            f"{capacity[full]:,}. Shorten the program."
        )
    largest = bisect_left(
        range(1, shots + 1), True, key=lambda share: bool(_overflow(demand(share), capacity))
    )
    for done in range(0, shots, largest):
        share = min(largest, shots - done)
        yield share, demand(share)


def _overflow(usage: Mapping[Resource, int], capacity: Mapping[Resource, int]) -> Resource | None:
    return next((key for key, used in usage.items() if used > capacity[key]), None)
