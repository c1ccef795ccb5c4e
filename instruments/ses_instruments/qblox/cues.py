"""DAC codes as cues: pauses become waits, and long plateaus repeat one flat waveform."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ses_instruments.qblox.hardware import FULL_CODE, SHORTEST_INSTRUCTION
from ses_instruments.qblox.q1asm import Cue, Waveform

PAUSE = 64  # ns; a shorter silence stays in its waveform, so the instruction queue keeps up
PLATEAU = 1_024  # samples of the flat waveform
# A sequencer puts out gain × sample / 32,768, rounded down. Both end at 32,767, which would lose a
# code. −32,768 is exact, so waveforms are stored negated and played with negated gains.
UNITY = -FULL_CODE

Codes = NDArray[np.inexact[Any]]
"""Whole numbers. A sequencer's first path plays the real part, and its second the imaginary."""


def _waveform(codes: Codes) -> Waveform:
    return (-codes).astype(np.int32).tobytes()


FLAT = _waveform(np.full(PLATEAU, float(FULL_CODE)))


def joined(pieces: Sequence[tuple[int, Codes]]) -> list[tuple[int, Codes]]:
    """Pieces of (start, codes) in time order, with those that nearly touch made one."""
    spans: list[tuple[int, Codes]] = []
    for start, codes in pieces:
        if spans and (gap := start - spans[-1][0] - spans[-1][1].shape[-1]) < PAUSE:
            first, earlier = spans.pop()
            silence = np.zeros((*codes.shape[:-1], gap))
            spans.append((first, np.concatenate([earlier, silence, codes], axis=-1)))
        else:
            spans.append((start, codes))
    return spans


def play(start: int, codes: Codes) -> Iterator[Cue]:
    """Cues that put out these codes from `start` on, and nothing afterwards."""
    (sounding,) = codes.nonzero()
    if not len(sounding):
        return
    start, codes = start + int(sounding[0]), codes[sounding[0] : sounding[-1] + 1]
    done = 0
    for first, stop in _steady_runs(codes):
        if first > done:
            first = max(first, done + SHORTEST_INSTRUCTION)
            yield shape(start + done, codes[done:first])
        *held, release = hold(start + first, stop - first, complex(codes[first]))
        yield from held if codes[first] else [Cue(start + first, release.gains)]
        done = stop
    yield shape(start + done, codes[done:]) if done < len(codes) else release


def hold(start: int, length: int, code: complex) -> list[Cue]:
    """Cues that put out one code for `length` ns. The last one silences it."""
    gains = -round(code.real), -round(code.imag)
    # Each repeat starts a little early, so that the last may also cover a rest under 4 ns.
    repeats = range(
        start, start + length - SHORTEST_INSTRUCTION + 1, PLATEAU - SHORTEST_INSTRUCTION
    )
    return [*(Cue(time, gains, (FLAT, FLAT)) for time in repeats), Cue(start + length, (0, 0))]


def _steady_runs(codes: Codes) -> list[list[int]]:
    """Where each pause or plateau starts and stops."""
    if len(codes) < PAUSE:
        return []
    edges = np.flatnonzero(np.concatenate([[True], codes[1:] != codes[:-1], [True]]))
    steady = np.diff(edges) >= np.where(codes[edges[:-1]] == 0, PAUSE, PLATEAU)
    runs: list[list[int]] = np.column_stack([edges[:-1], edges[1:]])[steady].tolist()
    return runs


def shape(start: int, codes: Codes) -> Cue:
    """One cue for all these codes."""
    real = _waveform(codes.real)
    if not codes.imag.any():
        return Cue(start, (UNITY, 0), (real, real))
    return Cue(start, (UNITY, UNITY), (real, _waveform(codes.imag)))
