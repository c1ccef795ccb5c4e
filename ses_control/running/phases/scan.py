"""A Scan: the shots that give the fringes of one program."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ses_control.core.arrays import ComplexArray
from ses_control.estimators.fringes import FIRST_PHASES, HALF_TURN, Fringes
from ses_control.readout import AssignmentErrors, Histogram
from ses_control.sequencer import Played, shot_of
from ses_control.setup import Setup
from ses_control.storage.writer import Analysis
from ses_control.values.playback import Playback


@dataclass(frozen=True, eq=False)
class Scan:
    """Each of `starts` in turn, and then all of `qubits`. Both are indices on the chip."""

    played: Played
    setup: Setup
    qubits: Sequence[int]
    starts: Sequence[int]
    turn: float = HALF_TURN
    """Of the first pulse, in units of π."""

    @property
    def settings(self) -> int:
        return len(FIRST_PHASES) * len(self.starts)

    def playbacks(self) -> Iterator[Playback]:
        last = dict.fromkeys(self.qubits, HALF_TURN)
        for start, phase in product(self.starts, FIRST_PHASES):
            yield shot_of(self.played, self.setup, {start: self.turn * phase}, last).playback

    def fringes(self, histograms: Sequence[Histogram]) -> Fringes:
        """With the phases undone that the device model predicts around the program."""
        errors = AssignmentErrors.of(self.setup.device).among(self.qubits)
        found = Fringes.of([each.among(self.qubits) for each in histograms], errors)
        after, before = self.played.after[list(self.qubits)], self.played.before[list(self.starts)]
        return found.turned(np.exp(1j * (after[:, None] + before)))

    def within(self, matrix: ComplexArray) -> ComplexArray:
        """The rows and columns of `qubits`."""
        return matrix[np.ix_(self.qubits, self.qubits)]


@dataclass(frozen=True, eq=False)
class Measurement:
    """What a point plays beyond the shots for its occupations."""

    scans: Sequence[Scan] = ()
    analysis: Analysis | None = None

    @property
    def settings(self) -> int:
        return sum(scan.settings for scan in self.scans)

    def playbacks(self) -> Iterator[Playback]:
        return (playback for scan in self.scans for playback in scan.playbacks())


def fringes_of(scans: Sequence[Scan], histograms: Sequence[Histogram]) -> list[Fringes]:
    """From the histograms of all their settings, in the order of playing."""
    stops = np.cumsum([scan.settings for scan in scans])
    return [
        scan.fringes(histograms[stop - scan.settings : stop])
        for scan, stop in zip(scans, stops, strict=True)
    ]
