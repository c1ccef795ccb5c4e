"""A batch as one sequence per unit.

The sequence waits once for Trigger A, repeats a subsequence for each part's shots, and then idles
for ever. No shot needs a trigger, so it does not matter whether a repeat would wait for one.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ses_control.backend import Part
from ses_control.core.arrays import BoolArray, FloatArray
from ses_control.values.playback import Playback
from ses_instruments.tektronix.layout import Layout
from ses_instruments.tektronix.samples import Samples, idle_samples, piece_samples
from ses_instruments.tektronix.seqx import FOREVER, Seqx, Step
from ses_instruments.tektronix.timeline import Piece, cut, marker_samples, split_repeats

START = "_start"  # after the main sequence's name, that of the start marker's
FRAME_STEPS = 3  # besides the parts': the wait for the trigger, the idling, and the start pulse


class Upload:
    """The files of the units in `names`, which gives each the name of its sequence."""

    def __init__(
        self, layout: Layout, names: Mapping[str, str], idle: FloatArray, offsets: FloatArray
    ) -> None:
        """`offsets` are those of the flux lines' channels, as the units report them."""
        self._layout, self._offsets = layout, offsets
        self._idle = idle_samples(idle, offsets, layout)
        self._files = {unit: Seqx(name) for unit, name in names.items()}
        self._waits: dict[int, dict[str, list[str]]] = {}

    def files(self, parts: Sequence[Part]) -> Mapping[str, Seqx]:
        limits, tracks = self._layout.options.limits, self._layout.tracks
        idle = self._wait(limits.block)
        main = {unit: [Step(idle[unit], wait="TrigA")] for unit in self._files}
        for number, (_, playback, shots) in enumerate(parts, 1):
            pieces = [
                (self._busy(playback, piece) if piece.busy else self._wait(piece.length), piece)
                for piece in cut(playback, limits)
            ]
            for unit, file in self._files.items():
                steps = [Step(waveforms[unit], piece.repeats) for waveforms, piece in pieces]
                shot = file.sequence(f"_shot{number}", steps, len(tracks[unit]))
                main[unit] += [Step(shot, repeats) for repeats in split_repeats(shots, limits)]
        for unit, file in self._files.items():
            file.sequence("", [*main[unit], Step(idle[unit], FOREVER)], len(tracks[unit]))
        if leader := self._files.get(self._layout.leader):
            silence = np.zeros(limits.block, np.float32)
            pulse = leader.waveform(silence, self._marker(limits.block, 1))
            leader.sequence(START, [Step([pulse], wait="TrigB", go_to=1)], 1)
        return self._files

    def _busy(self, playback: Playback, piece: Piece) -> dict[str, list[str]]:
        samples = piece_samples(playback, piece, self._offsets, self._layout)
        return self._store(
            samples, self._marker(piece.length, playback.readout.window_start - piece.start)
        )

    def _wait(self, length: int) -> dict[str, list[str]]:
        if length not in self._waits:
            samples = np.repeat(self._idle[:, None], length, axis=1)
            self._waits[length] = self._store(samples, np.zeros(length, bool))
        return self._waits[length]

    def _store(self, samples: Samples, marker: BoolArray) -> dict[str, list[str]]:
        """By unit, the name of each track's waveform."""
        layout = self._layout
        return {
            unit: [
                file.waveform(
                    samples[layout.rows[port]], marker if port == layout.digitizer_marker else None
                )
                for port in layout.tracks[unit]
            ]
            for unit, file in self._files.items()
        }

    def _marker(self, length: int, start: int) -> BoolArray:
        """A trigger pulse from `start` on, if that lies within the waveform."""
        marker = np.zeros(length, bool)
        if start >= 0:
            marker[start : start + marker_samples(self._layout.sample_rate)] = True
        return marker
