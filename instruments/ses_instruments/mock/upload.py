"""Playbacks as waveforms and sequence steps of the mock AWGs."""

from collections.abc import Iterator, Sequence

import numpy as np

from ses_control.backend import Part
from ses_control.values.playback import Playback, Tone
from ses_control.values.rounding import carried
from ses_instruments.mock.awg import MockAWG, MockMicrowaveAWG, Segment, SequenceStep
from ses_instruments.mock.layout import Layout


def microwave_tones(
    playback: Playback, layout: Layout
) -> Iterator[tuple[str, tuple[str, int], Tone]]:
    """Every drive and readout tone, with its line and port."""
    for qubit, tones in playback.drive.items():
        for tone in tones:
            yield f"d{qubit + 1}", layout.drive[qubit], tone
    readout = playback.readout
    for qubit, port in enumerate(layout.readout):
        envelope = np.full(readout.length, complex(readout.amplitudes[qubit]))
        yield f"r{qubit + 1}", port, Tone(readout.start, readout.frequencies[qubit], envelope)


def upload_flux(awg: MockAWG, parts: Sequence[Part], lines: list[int], channels: list[int]) -> None:
    steps, dac_step = [], awg.limits.dac_step
    for _, playback, shots in parts:
        segments = []
        for start, stop in _padded_spans(playback, awg):
            volts = np.zeros((awg.limits.channels, stop - start))
            volts[channels] = playback.idle[lines, None]
            for burst in playback.flux:
                if start <= burst.start < stop:
                    window = slice(burst.start - start, burst.stop - start)
                    volts[channels, window] = dac_step * carried(burst.volts[lines] / dac_step)
            segments.append(Segment(start, awg.store(volts)))
        steps.append(SequenceStep(segments, playback.period, shots))
    awg.load(steps)


def upload_microwaves(awg: MockMicrowaveAWG, parts: Sequence[Part], layout: Layout) -> None:
    stored: dict[bytes, int] = {}
    steps = []
    for _, playback, shots in parts:
        segments = []
        for _, (name, channel), tone in microwave_tones(playback, layout):
            if name != awg.name:
                continue
            if (key := tone.envelope.tobytes()) not in stored:
                padding = awg.limits.padded(len(tone.envelope)) - len(tone.envelope)
                stored[key] = awg.store(np.pad(tone.envelope, (0, padding)))
            segments.append(Segment(tone.start, stored[key], channel, tone.frequency))
        steps.append(SequenceStep(segments, playback.period, shots))
    awg.load(steps)


def _padded_spans(playback: Playback, awg: MockAWG) -> list[tuple[int, int]]:
    """The bursts on the AWG's granularity; one that the padding runs into joins the one before."""
    spans: list[tuple[int, int]] = []
    for burst in playback.flux:
        start = spans.pop()[0] if spans and burst.start < spans[-1][1] else burst.start
        spans.append((start, start + awg.limits.padded(burst.stop - start)))
    return spans
