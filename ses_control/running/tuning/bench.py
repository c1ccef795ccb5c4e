"""Fringes on demand, for tuning: what to play next depends on what came before.

What the references take out, such as the phases of the trips, is not tuned. Their shots count in
the first round's, and what their noise puts into the waveforms counts in the later figures.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ses_control.backend import Connection, plan_batches
from ses_control.core.errors import RunError
from ses_control.estimators.fringes import HALF_TURN, Fringes
from ses_control.estimators.reference import Reference
from ses_control.estimators.turn import best_turn, crosstalk_behind
from ses_control.readout import Histogram, classify
from ses_control.running.phases.references import References
from ses_control.running.phases.scan import Scan
from ses_control.running.plan import Plan
from ses_control.running.playing import play_batch, random_stream
from ses_control.running.tuning.pacing import NOISE, PILOTS, REFERENCES
from ses_control.storage.packing import pack, unpack
from ses_control.storage.record import Record
from ses_control.storage.writer import RunWriter

_TAG = "ses_tuning_references"


@dataclass(frozen=True, eq=False)
class Footing:
    """What all rounds are measured against."""

    reference: Reference
    turn: float
    bias: float


@dataclass(eq=False)
class Bench:
    plan: Plan
    record: Record
    writer: RunWriter
    connection: Connection
    bar: Any
    reference_shots: int = 0

    def footing(self, qubits: Sequence[int]) -> Footing:
        """Brief references show the drives' crosstalk, which sets the turn for the proper ones."""
        setup, budget = self.plan.setup, self.record.tuning_budget
        pilot = self._reference(References(setup, qubits, HALF_TURN), PILOTS, 0)
        crosstalk = crosstalk_behind(pilot.leak, HALF_TURN)
        turn = best_turn(crosstalk, NOISE * len(qubits) ** 2 / budget)
        references = References(setup, qubits, turn)
        found = self._reference(references, REFERENCES, len(PILOTS))
        return Footing(found, turn, references.bias(found))

    def fringes(self, scan: Scan, shots: int, *place: int) -> Fringes:
        """From that many shots in all. Each `place` has its own random stream."""
        backend, each = self.plan.backend, shots // scan.settings
        parts: list[list[Histogram]] = [[] for _ in range(scan.settings)]
        # All are checked against the limits before the first is played.
        batches = list(plan_batches(backend, ((playback, each) for playback in scan.playbacks())))
        for count, batch in enumerate(batches):
            self.writer.archive.announcement.begin(batch.duration)
            rng = random_stream(self.record, *place, count)
            points = play_batch(batch, self.connection, backend, self.record, rng)
            for part, iq in zip(batch.parts, points, strict=True):
                parts[part.point].append(Histogram.of(classify(iq, scan.setup.device)))
            self.bar.update(batch.shots)
        return scan.fringes([Histogram.total(histograms) for histograms in parts])

    def _reference(self, references: References, shares: Sequence[float], first: int) -> Reference:
        """Each scan's fringes are stored as they come, and taken from there by a resumed run."""
        known, fringes = self.record.parsed(_TAG) if self.record.tags.get(_TAG) else [], []
        for number, (scan, share) in enumerate(zip(references.scans, shares, strict=True), first):
            shots = int(share * self.record.tuning_budget) // scan.settings * scan.settings
            self.reference_shots += shots
            if number < len(known):
                fringes.append(unpack(Fringes, known[number]))
                self.bar.update(shots)
            else:
                fringes.append(self.fringes(scan, shots, 0, number))
                self.writer.extend(_TAG, [pack(fringes[-1])])
        if (reference := references.of_fringes(*fringes)) is None:
            raise RunError(f"The program cannot be tuned. {list(self.plan.notes)[-1]}")
        return reference
