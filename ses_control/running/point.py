"""One point of a run, sequenced, and its settings: the shots that are all alike."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from ses_control.experiment import CompiledExperiment
from ses_control.running.phases.scan import Measurement
from ses_control.sequencer import Sequenced
from ses_control.storage.writer import Asked
from ses_control.values.playback import Playback

OVERHEAD = 4096  # bytes, of each waveform that is kept


class Setting(NamedTuple):
    point: Asked
    component: int
    playback: Playback
    shots: int


@dataclass(frozen=True, eq=False)
class Point:
    number: int
    compiled: CompiledExperiment
    sequenced: tuple[Sequenced, ...]
    """A shot for the occupations of each component."""
    phases: Measurement

    @property
    def samples(self) -> int:
        return max(each.schedule.samples for each in self.sequenced)

    @property
    def nbytes(self) -> int:
        arrays = [step.K for part in self.compiled.components for step in part.program.steps]
        for each in self.sequenced:
            arrays += [each.schedule.hertz, *(burst.volts for burst in each.playback.flux)]
        for scan in self.phases.scans:
            arrays += [scan.played.schedule.hertz, *(burst.volts for burst in scan.played.flux)]
        waveforms = len(self.sequenced) + len(self.phases.scans)
        return OVERHEAD * waveforms + sum(array.nbytes for array in arrays)

    def settings(self, shares: Sequence[int]) -> Iterator[Setting]:
        """The components take their `shares` of the shots, and each further setting all of them."""
        shots, phases = sum(shares), self.phases
        total = shots * (1 + phases.settings)
        asked = Asked(self.number, total, self.compiled.ideal, phases.analysis)
        playbacks = chain((each.playback for each in self.sequenced), phases.playbacks())
        counts = chain(shares, repeat(shots, phases.settings))
        for component, (playback, count) in enumerate(zip(playbacks, counts, strict=True)):
            yield Setting(asked, component, playback, count)


def signature(playback: Playback, shots: int) -> bytes:
    """To a microvolt, so that the last digits of a float do not count."""
    pieces = [(0, playback.idle), *((burst.start, burst.volts) for burst in playback.flux)]
    for qubit, tones in playback.drive.items():
        pieces += [(qubit, np.r_[tone.start, tone.envelope].view(float)) for tone in tones]
    digest = hashlib.sha256(f"{shots} {playback.readout.start} {playback.period}".encode())
    for start, volts in pieces:
        digest.update(str(start).encode() + np.round(volts * 1e6).astype("<i8").tobytes())
    return digest.digest()
