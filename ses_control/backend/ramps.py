"""Moving biases in small jumps, from wherever the instruments say that they are."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Protocol

import numpy as np

from ses_control.backend.failures import SeveralError, raise_all
from ses_control.core.arrays import FloatArray
from ses_control.core.errors import RunError

ROUNDING = 1e-3  # V by which an instrument may round a bias


class Holder(Protocol):
    """A backend, or the DC sources. The chip gets the sum of what they hold on a line."""

    def biases(self) -> FloatArray: ...

    def set_biases(self, volts: FloatArray) -> None: ...


class UnknownBiasError(SeveralError):
    """Some instruments do not report their biases. `volts` is NaN on their lines.

    A backend whose `biases` raises it takes NaN in `set_biases`, and leaves those lines alone.
    """

    volts: FloatArray


def gather_biases(lines: int, readers: Iterable[Callable[[], Mapping[int, float]]]) -> FloatArray:
    """For `Backend.biases`. Each reader asks one instrument, and gives volts by line."""
    volts, failures = np.full(lines, np.nan), []
    for read in readers:
        try:
            for line, level in read().items():
                volts[line] = level
        except RunError as failure:
            failures.append(failure)
    if failures:
        error = UnknownBiasError(*failures)
        error.volts = volts
        raise error from failures[0]
    return volts


def ramp(targets: Sequence[tuple[Holder, FloatArray]], step: FloatArray) -> Iterator[None]:
    """Take each holder to its volts, yielding after each jump of at most `step` on a line.

    An instrument that is gone does not keep the others from moving. Its error comes at the end.
    On its own lines they move only towards 0 V, since the sum is not known to be within the limit.
    """
    reached, failures, is_unknown = [], [], np.zeros_like(targets[0][1], bool)
    for holder, target in targets:
        try:
            reached.append((holder, holder.biases(), target))
        except RunError as failure:
            failures.append(failure)
            if isinstance(failure, UnknownBiasError):
                reached.append((holder, failure.volts, target))
                is_unknown |= np.isnan(failure.volts)
            else:
                is_unknown[:] = True
    if reached:
        holders, starts, ends = zip(*reached, strict=True)
        inward = np.clip(ends, np.minimum(starts, 0), np.maximum(starts, 0))
        yield from _jumps(holders, np.array(starts), np.where(is_unknown, inward, ends), step)
    raise_all(failures)


def _jumps(
    holders: Sequence[Holder], start: FloatArray, end: FloatArray, step: FloatArray
) -> Iterator[None]:
    """`start` and `end` have shape (holders, lines). NaN in `start` leaves that output alone.

    All move together on a straight path. So a line stays between its two ends, whether its bias
    tee passes the AWG's steady volts or blocks them.
    """
    distance = np.abs(end - start)
    count = max(1, math.ceil((np.nansum(distance, axis=0) / step).max()))
    is_shared = (distance > 0).sum(axis=0) > 1
    now = start
    for levels in np.linspace(start, np.where(np.isnan(start), np.nan, end), count + 1)[1:]:
        # Of two moves on one line, the one towards 0 V goes first, or the sum would overshoot.
        is_first = is_shared & ((levels - now) * np.nansum(now, axis=0) < 0)
        for holder, first, volts in zip(
            holders, is_first, np.where(is_first, levels, now), strict=True
        ):
            if first.any():
                holder.set_biases(volts)
        for holder, volts in zip(holders, levels, strict=True):
            holder.set_biases(volts)
        now = levels
        yield
