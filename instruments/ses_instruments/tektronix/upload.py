"""A batch as one sequence per unit.

The sequence waits once for Trigger A, repeats a subsequence for each part's shots, and then idles
for ever. No shot needs a trigger, so it does not matter whether a repeat would wait for one.

All the leader's channels first wait for Trigger B, which the host forces, and none waits again
after the start. So a unit's channels all wait or all run, whatever it would report in between.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_instruments.tektronix.framing import Frame
from ses_instruments.tektronix.layout import Layout
from ses_instruments.tektronix.ports import Port
from ses_instruments.tektronix.samples import Samples, idle_samples, piece_samples
from ses_instruments.tektronix.seqx import FOREVER, MarkerBits, Seqx, Step
from ses_instruments.tektronix.timeline import Piece, marker_samples, split_repeats

START = "_start"  # after the main sequence's name, that of the start marker's
FRAME_STEPS = 3  # besides the parts': the waits for the two triggers, and the idling
RUN_UP = 32  # blocks before the start pulse, in which the other channels get to their wait for it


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

    def files(self, parts: Sequence[tuple[Frame, int]]) -> Mapping[str, Seqx]:
        """Each part is a shot, and how often to play it."""
        layout, limits, tracks = self._layout, self._layout.options.limits, self._layout.tracks
        idle = self._wait(limits.block)
        main = {unit: [Step(idle[unit], wait="TrigA")] for unit in self._files}
        if layout.leader in self._files:
            main[layout.leader].insert(0, Step(idle[layout.leader], wait="TrigB"))
            self._add_start(self._files[layout.leader])
        for number, (frame, shots) in enumerate(parts, 1):
            pieces = [
                (self._busy(frame, piece) if piece.busy else self._wait(piece.length), piece)
                for piece in frame.pieces
            ]
            for unit, file in self._files.items():
                steps = [Step(waveforms[unit], piece.repeats) for waveforms, piece in pieces]
                shot = file.sequence(f"_shot{number}", steps, len(tracks[unit]))
                main[unit] += [Step(shot, repeats) for repeats in split_repeats(shots, limits)]
        for unit, file in self._files.items():
            file.sequence("", [*main[unit], Step(idle[unit], FOREVER)], len(tracks[unit]))
        return self._files

    def _add_start(self, file: Seqx) -> None:
        limits = self._layout.options.limits
        zeros = np.zeros(limits.block, np.float32)
        low, pulse = ([file.waveform(zeros, self._pulse(limits.block, at))] for at in (-1, 1))
        run_up = Step(low, min(RUN_UP, limits.repeats), wait="TrigB")
        file.sequence(START, [run_up, Step(pulse), Step(low, FOREVER)], 1)

    def _busy(self, frame: Frame, piece: Piece) -> dict[str, list[str]]:
        samples = piece_samples(frame, piece, self._offsets, self._layout)
        bits = self._low(piece.length)
        for (port, number), edge in frame.edges.items():
            bits[port] |= self._pulse(piece.length, edge - piece.start) << (number - 1)
        return self._store(samples, bits)

    def _wait(self, length: int) -> dict[str, list[str]]:
        if length not in self._waits:
            samples = np.repeat(self._idle[:, None], length, axis=1)
            self._waits[length] = self._store(samples, self._low(length))
        return self._waits[length]

    def _store(self, samples: Samples, markers: Mapping[Port, MarkerBits]) -> dict[str, list[str]]:
        """By unit, the name of each track's waveform."""
        rows, tracks = self._layout.rows, self._layout.tracks
        return {
            unit: [file.waveform(samples[rows[port]], markers.get(port)) for port in tracks[unit]]
            for unit, file in self._files.items()
        }

    def _low(self, length: int) -> dict[Port, MarkerBits]:
        return {marker.port: np.zeros(length, np.uint8) for marker in self._layout.shot_markers}

    def _pulse(self, length: int, start: int) -> MarkerBits:
        """On marker 1 from `start` on, if that lies within the waveform."""
        bits = np.zeros(length, np.uint8)
        if start >= 0:
            bits[start : start + marker_samples(self._layout.sample_rate)] = 1
        return bits
