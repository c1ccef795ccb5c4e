"""A shot with its markers, and with whatever its digitizer needs before the window."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError
from ses_control.files.units import show
from ses_control.values.playback import Playback, Tone
from ses_instruments.digitizer import Prelude
from ses_instruments.tektronix.layout import Layout
from ses_instruments.tektronix.ports import Marker
from ses_instruments.tektronix.timeline import Piece, cut, marker_samples

SAME_FREQUENCY = 0.01  # Hz, to which a source is set
PAUSE = 140e-6  # s between traces: a digitizer may record on until its memory is full


class Frame(NamedTuple):
    """`edges` are the samples at which markers rise. `reference` begins at the digitizer's."""

    playback: Playback
    edges: dict[Marker, int]
    reference: FloatArray
    pieces: list[Piece]

    @property
    def period(self) -> int:
        return sum(piece.length * piece.repeats for piece in self.pieces)


def frame(playback: Playback, prelude: Prelude | None, layout: Layout) -> Frame:
    lead, reference = (0, np.zeros(0)) if prelude is None else (prelude.lead, prelude.volts)
    if prelude is not None:
        _check(prelude, playback, layout)
    start = max(0, lead - playback.readout.window_start)
    playback, pulse = _later(playback, start), marker_samples(layout.sample_rate)
    trigger = playback.readout.window_start - lead
    edges = {Marker(layout.digitizer_marker): trigger}
    if layout.scope_marker is not None:
        edges[layout.scope_marker] = start
    spans = [(trigger, trigger + len(reference)), *((at, at + pulse) for at in edges.values())]
    return Frame(playback, edges, reference, cut(playback, layout.options.limits, spans))


def frame_for_trace(
    playback: Playback, length: int, prelude: Prelude | None, layout: Layout
) -> Frame:
    """The window opens with the tones, and `length` samples are recorded.

    Records are averaged before any reference can be applied, so each trigger has to fall on the
    same point of the digitizer's grid.
    """
    playback = replace(playback, readout=replace(playback.readout, delay=0))
    period = max(
        frame(playback, prelude, layout).period, length + round(PAUSE * layout.sample_rate)
    )
    if prelude is not None:
        grid = Fraction(prelude.grid * layout.sample_rate).limit_denominator(1000).numerator
        period += -period % math.lcm(grid or 1, layout.options.limits.granularity)
    return frame(replace(playback, period=period), prelude, layout)


def _check(prelude: Prelude, playback: Playback, layout: Layout) -> None:
    if (peak := np.abs(prelude.volts).max(initial=0)) > layout.swing:
        raise InputError(
            f"The digitizer's reference needs {show(peak, 'V')}, but {layout.digitizer_marker} "
            f"reaches ±{show(layout.swing, 'V')}. Lower it, or raise options.amplitude."
        )
    oscillators = np.subtract(playback.readout.frequencies, prelude.beats)
    for source, oscillator in zip(layout.readout, oscillators, strict=True):
        if abs(oscillator - source.frequency) > SAME_FREQUENCY:
            raise InputError(
                f"The digitizer's mixer is at {show(oscillator, 'Hz', 11)} and {source.name} at "
                f"{show(source.frequency, 'Hz', 11)}, so phases would turn from shot to shot. Feed "
                "the mixer from that source, and give its frequency as the `oscillator`."
            )


def _later(playback: Playback, samples: int) -> Playback:
    """Every shot moves alike, so the wait for reset stays as long as it was."""
    if not samples:
        return playback

    def moved(tone: Tone) -> Tone:
        turn = np.exp(-2j * np.pi * tone.frequency * samples / playback.sample_rate)
        return Tone(tone.start + samples, tone.frequency, tone.envelope * turn)

    return replace(
        playback,
        flux=tuple(replace(burst, start=burst.start + samples) for burst in playback.flux),
        drive={qubit: tuple(map(moved, tones)) for qubit, tones in playback.drive.items()},
        readout=replace(playback.readout, start=playback.readout.start + samples),
    )
