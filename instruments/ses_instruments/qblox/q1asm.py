"""Tracks as the program and waveforms of one sequencer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ses_instruments.qblox import hardware

ACQUISITION = "shots"
SHOTS_LEFT, BIN, WAITS_LEFT = "R0", "R1", "R2"
LONG_WAIT = 65_000  # ns; what is left of a wait beyond its multiples still fits one instruction
FRAMING = 4  # instructions around the tracks

Waveform = bytes
"""DAC codes as int32, so that equal waveforms are stored once."""


class Cue(NamedTuple):
    """What a sequencer begins at one moment. Gains and waveforms are of its two paths."""

    time: int
    gains: tuple[int, int] | None = None
    waveforms: tuple[Waveform, Waveform] | None = None
    acquire: bool = False
    markers: int | None = None


@dataclass(frozen=True)
class Track:
    """One sequencer's share of a shot: cues at least 4 ns apart, the first at 0 ns.

    Tracks use no offsets, which would stay on an output after a forced stop.
    """

    cues: Sequence[Cue]
    period: int
    frequency: float | None = None
    """Of the sequencer's own oscillator, whose phase is zero at the start of each shot."""
    trigger: int | None = None
    """The address on the trigger network that each shot waits for."""

    def usage(self) -> dict[str, int]:
        """What it takes of a sequencer's memories, however many shots it is played for."""
        stored: dict[Waveform, int] = {}
        # Instruction set 2.0 makes two instructions of each `loop`.
        instructions = sum(1 + line.startswith("loop") for line in _loop(self, 1, "", stored))
        samples = sum(len(waveform) for waveform in stored) // 4
        return {"instructions": instructions, "waveforms": len(stored), "samples": samples}


def sequence(tracks: Sequence[tuple[Track, int]], delay: int = 0) -> dict[str, Any]:
    """Each track looped for its shots, with a bin for each shot, as the driver takes it.

    It starts `delay` ns after the sequencers have met.
    """
    stored: dict[Waveform, int] = {}
    lines = [f"move 0,{BIN}", *(["nop"] if tracks[0][0].trigger else _meeting(delay))]
    for number, (track, shots) in enumerate(tracks):
        lines += _loop(track, shots, f"shot{number}", stored)
    bins = sum(shots * cue.acquire for track, shots in tracks for cue in track.cues)
    return {
        "program": "\n".join([*lines, "stop"]),
        "waveforms": {
            f"waveform{index}": {"index": index, "data": _fractions(waveform)}
            for waveform, index in stored.items()
        },
        "weights": {},
        "acquisitions": {ACQUISITION: {"index": 0, "num_bins": bins}} if bins else {},
    }


def _meeting(delay: int) -> list[str]:
    if delay < hardware.SHORTEST_INSTRUCTION:
        return [f"wait_sync {4 + delay}"]
    return ["wait_sync 4", f"wait {delay}"]


def _fractions(waveform: Waveform) -> Any:
    return (np.frombuffer(waveform, np.int32) / hardware.FULL_CODE).tolist()


def _loop(track: Track, shots: int, label: str, stored: dict[Waveform, int]) -> Iterator[str]:
    if track.frequency is not None:
        yield f"set_freq {round(track.frequency / hardware.NCO_STEP)}"
    yield f"move {shots},{SHOTS_LEFT}"
    first, *rest = _shot(track, label, stored)
    yield f"{label}: {first}"
    yield from rest
    yield f"loop {SHOTS_LEFT},@{label}"


def _shot(track: Track, label: str, stored: dict[Waveform, int]) -> Iterator[str]:
    if track.trigger:
        yield f"wait_trigger {track.trigger},4"
    if track.frequency is not None:
        yield "reset_ph"
    ends = [*(cue.time for cue in track.cues[1:]), track.period]
    for cue, end in zip(track.cues, ends, strict=True):
        waits, duration = divmod(end - cue.time - hardware.SHORTEST_INSTRUCTION, LONG_WAIT)
        duration += hardware.SHORTEST_INSTRUCTION
        if cue.gains:
            yield f"set_awg_gain {cue.gains[0]},{cue.gains[1]}"
        if cue.markers is not None:
            yield f"set_mrk {cue.markers}"
        if cue.waveforms:
            first, second = (stored.setdefault(each, len(stored)) for each in cue.waveforms)
            yield f"play {first},{second},{duration}"
        elif cue.acquire:
            yield f"acquire 0,{BIN},{duration}"
            yield f"add {BIN},1,{BIN}"
        else:
            yield f"upd_param {duration}"
        if waits:
            yield f"move {waits},{WAITS_LEFT}"
            yield f"{label}_{cue.time}: wait {LONG_WAIT}"
            yield f"loop {WAITS_LEFT},@{label}_{cue.time}"
