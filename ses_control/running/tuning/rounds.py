"""The rounds of tuning: measure the program's unitary, correct the waveforms, and again.

Each round is stored as it ends. Corrections follow from the stored measurements alone, so a
resumed run works them out again and carries on.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ses_control.backend import Connection, plan_batches
from ses_control.core.arrays import ComplexArray
from ses_control.core.errors import RunError
from ses_control.estimators.fringes import Fringes
from ses_control.estimators.reference import Reference
from ses_control.readout import Histogram, classify
from ses_control.running.phases.columns import measured_columns
from ses_control.running.phases.references import References
from ses_control.running.phases.scan import Scan
from ses_control.running.plan import Plan
from ses_control.running.playing import play_batch
from ses_control.running.progress import progress_bar
from ses_control.running.tuning.pacing import PROBE, REST, Round, next_move
from ses_control.sequencer import Played
from ses_control.sequencer.tuning import corrected
from ses_control.storage.packing import pack, unpack
from ses_control.storage.stored import StoredRun
from ses_control.storage.waveforms import Waveforms
from ses_control.storage.writer import RunWriter


def tuned(
    plan: Plan, stored: StoredRun, writer: RunWriter, connection: Connection, progress: bool
) -> Plan:
    """The plan with tuned waveforms, which are stored with the run."""
    record = stored.record
    if (waveforms := record.waveforms) is None:
        label, budget = f"Tuning run {stored.dataset.run_id}", record.tuning_budget
        with (
            plan.notes.collected(),
            progress_bar(label, "shots", budget, disable=not progress) as bar,
        ):
            waveforms = _Tuning(plan, stored, writer, connection, bar).finished()
        writer.set_tag("ses_waveforms", waveforms.packed())
    return plan.with_waveforms(waveforms)


class _Tuning:
    def __init__(
        self, plan: Plan, stored: StoredRun, writer: RunWriter, connection: Connection, bar: Any
    ) -> None:
        assert plan.waveforms is not None
        self._plan, self._record, self._writer = plan, stored.record, writer
        self._connection, self._bar = connection, bar
        self._program, used = plan.waveforms.program, stored.record.used
        self._references = References(plan.setup, used, self._program)
        self._scan = Scan(plan.waveforms.played, plan.setup, self._references.qubits, used)
        self._target = self._program.unitary()[np.ix_(self._scan.qubits, used)]
        budget, settings = self._record.tuning_budget, self._references.scans[0].settings
        self._reference_shots = [int(x * budget) // settings * settings for x in (REST, PROBE)]

    def finished(self) -> Waveforms:
        reference, untuned = self._reference(), self._scan.played
        rounds: list[Round] = []
        best, stored = untuned, iter(self._record.rounds)
        while move := next_move(rounds, self._record.tuning_budget, self._scan.settings):
            last = next((each for each in reversed(rounds) if each.kept), None)
            trial = self._corrected(best, last.columns, move.gain) if last and move.gain else best
            if entry := next(stored, None):
                rounds.append(unpack(Round, entry["round"]))
                self._bar.update(rounds[-1].shots)
            else:
                rival = None if trial is best else last
                rounds.append(self._round(len(rounds), trial, move.shots, rival, reference))
            best = trial if rounds[-1].kept else best
        return Waveforms(self._program, best)

    def _reference(self) -> Reference:
        if known := self._record.tags.get("ses_tuning_references"):
            fringes = [
                unpack(Fringes, each) for each in self._record.parsed("ses_tuning_references")
            ]
            self._bar.update(sum(self._reference_shots))
        else:
            scans = enumerate(zip(self._references.scans, self._reference_shots, strict=True))
            fringes = [self._fringes(scan, shots, number) for number, (scan, shots) in scans]
        if (reference := self._references.of_fringes(*fringes)) is None:
            raise RunError(f"The program cannot be tuned. {list(self._plan.notes)[-1]}")
        if not known:
            self._writer.set_tag("ses_tuning_references", [pack(each) for each in fringes])
        return reference

    def _round(
        self, number: int, trial: Played, shots: int, rival: Round | None, reference: Reference
    ) -> Round:
        """It is undone if it is worse than its `rival` by more than their standard error."""
        scan = replace(self._scan, played=trial)
        fringes = self._fringes(scan, shots, 2 + number)
        whole, own = (
            measured_columns(fringes, each, scan, self._program)
            for each in (reference, reference.as_exact())
        )
        (error, stderr), noise = own.infidelity(self._target), own.noise().value
        kept = rival is None or error < rival.error + math.hypot(stderr, rival.stderr)
        floor, is_tuned = max(whole.noise().value - noise, 0.0), trial is not self._scan.played
        new = Round(shots, own.values, error, stderr, noise, 0.0 if is_tuned else floor, kept)
        value, stderr = whole.infidelity(self._target)
        # Corrections move the references' noise out of the measurement, and into the waveforms.
        value += 2 * floor * is_tuned
        entry = {
            "shots": shots + (0 if number else sum(self._reference_shots)),
            "process_infidelity": {"value": max(value, 0.0), "stderr": stderr},
            "kept": new.kept,
            "round": pack(new),
        }
        self._writer.extend("ses_tuning", [entry])
        return new

    def _fringes(self, scan: Scan, shots: int, number: int) -> Fringes:
        parts: list[list[Histogram]] = [[] for _ in range(scan.settings)]
        for setting, iq in self._played(scan, shots // scan.settings, number):
            parts[setting].append(Histogram.of(classify(iq, self._plan.setup.device)))
        return scan.fringes([Histogram.total(each) for each in parts])

    def _played(self, scan: Scan, shots: int, number: int) -> Iterator[tuple[int, ComplexArray]]:
        backend = self._plan.backend
        # All are checked against the limits before the first is played.
        batches = list(plan_batches(backend, ((each, shots) for each in scan.playbacks())))
        for count, batch in enumerate(batches):
            points = play_batch(batch, self._connection, backend, self._record, number, count)
            yield from zip((part.point for part in batch.parts), points, strict=True)
            self._bar.update(batch.shots)

    def _corrected(self, played: Played, columns: ComplexArray, gain: float) -> Played:
        """The columns that were not measured are the program's, made to fit those that were."""
        scan, wanted = self._scan, self._program.unitary()
        columns = columns * np.exp(-1j * np.angle(np.vdot(self._target, columns)))
        measured = wanted.copy()
        measured[np.ix_(scan.qubits, scan.starts)] += gain * (columns - self._target)
        known, others = measured[:, scan.starts], np.setdiff1d(range(len(wanted)), scan.starts)
        measured[:, others] -= known @ (known.conj().T @ measured[:, others])
        return corrected(played, scan.setup, measured, wanted)
