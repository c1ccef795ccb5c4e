"""What a run plays next: whole batches, or slices of them so that a watched sweep fills in.

A simulated chip draws part by part from its batch's random stream, so slices change no result. On
hardware each would cost an upload, so there a batch stays whole.
"""

import time
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ses_control.backend import Batch, Connection
from ses_control.core.news import is_watched
from ses_control.running.plan import Plan
from ses_control.running.playing import play_batch, random_stream
from ses_control.running.point import Setting
from ses_control.storage.writer import RunWriter

SECONDS = 2.0  # for a slice, at least
OVERHEAD = 0.03  # the share of the time that slicing may take


def left_to_play(
    plan: Plan, writer: RunWriter, connection: Connection
) -> Iterator[tuple[Batch, list[Setting], np.random.Generator]]:
    """The caller stores each before it asks for the next."""
    first, is_simulated = (
        bisect_right(plan.batch_ends, writer.shots) - 1,
        connection.backend.offline,
    )
    pace = _Pace()
    for number, (whole, settings) in islice(enumerate(plan.batches()), first, None):
        rng = random_stream(writer.record, number)
        batch, settings = _rest_of(whole, settings, writer.shots - plan.batch_ends[number])
        if is_simulated and (taken := whole.parts[: -len(batch.parts)]):
            # Played again and dropped, which brings the stream to where it stood.
            play_batch(replace(whole, parts=taken), connection, plan.backend, writer.record, rng)
        for cut in pace.slices(len(settings)) if is_simulated and is_watched() else [slice(None)]:
            yield replace(batch, parts=batch.parts[cut]), settings[cut], rng


def _rest_of(batch: Batch, settings: list[Setting], taken: int) -> tuple[Batch, list[Setting]]:
    """Without its first shots. Only a run from an earlier release can stand within a part."""
    left = np.cumsum([part.shots for part in batch.parts]) - taken
    first = int(np.searchsorted(left, 0, side="right"))
    parts = (batch.parts[first]._replace(shots=int(left[first])), *batch.parts[first + 1 :])
    return replace(batch, parts=parts), settings[first:]


class _Pace:
    """Sizes each slice by how long the caller took over the last.

    The first two are single parts, of which the quicker bounds what a slice costs in itself.
    """

    def __init__(self) -> None:
        self._size, self._times = 1, list[float]()

    def slices(self, parts: int) -> Iterator[slice]:
        first = 0
        while first < parts:
            start, size = time.monotonic(), min(self._size, parts - first)
            yield slice(first, first := first + size)
            self._times.append(max(time.monotonic() - start, 1e-3))
            if len(self._times) > 1:
                wanted = max(SECONDS, min(self._times) / OVERHEAD)
                self._size = max(1, round(size * wanted / self._times[-1]))
