"""The rounds of tuning: measure the program's unitary, correct the waveforms, and again.

Each round is stored as it ends. Corrections follow from the stored measurements alone, so a
resumed run works them out again and carries on.
"""

import math
from dataclasses import replace

import numpy as np

from ses_control.backend import Connection
from ses_control.core.arrays import ComplexArray
from ses_control.running.phases.columns import measured_columns
from ses_control.running.phases.references import involved_qubits
from ses_control.running.phases.scan import Scan
from ses_control.running.plan import Plan
from ses_control.running.progress import progress_bar
from ses_control.running.tuning.bench import Bench
from ses_control.running.tuning.pacing import Round, next_move
from ses_control.sequencer import Played
from ses_control.sequencer.tuning import corrected
from ses_control.storage.packing import pack, unpack
from ses_control.storage.waveforms import Waveforms
from ses_control.storage.writer import RunWriter


def tuned(plan: Plan, writer: RunWriter, connection: Connection, progress: bool) -> Plan:
    """The plan with tuned waveforms, which are stored with the run."""
    record = writer.record
    if (waveforms := record.waveforms) is None:
        assert plan.waveforms is not None
        label, budget = f"Tuning run {writer.dataset.run_id}", record.tuning_budget
        writer.archive.announcement.expect(plan.duration * (1 + budget / plan.shots))
        with (
            plan.notes.collected(),
            progress_bar(label, "shots", budget, disable=not progress) as bar,
        ):
            bench = Bench(plan, record, writer, connection, bar)
            waveforms = _Tuning(bench, plan.waveforms).finished()
        writer.set_tag("ses_waveforms", waveforms.packed())
    return plan.with_waveforms(waveforms)


class _Tuning:
    def __init__(self, bench: Bench, untuned: Waveforms) -> None:
        setup, used = bench.plan.setup, bench.record.used
        self._bench, self._program = bench, untuned.program
        qubits = involved_qubits(setup.device.reach, used, self._program)
        self._footing = bench.footing(qubits)
        self._scan = Scan(untuned.played, setup, qubits, used, self._footing.turn)
        self._target = self._program.unitary()[np.ix_(qubits, used)]

    def finished(self) -> Waveforms:
        record, rounds = self._bench.record, list[Round]()
        best, stored = self._scan.played, iter(record.rounds)
        while move := next_move(rounds, record.tuning_budget, self._scan.settings):
            last = next((each for each in reversed(rounds) if each.kept), None)
            trial = self._corrected(best, last.columns, move.gain) if last and move.gain else best
            if entry := next(stored, None):
                rounds.append(unpack(Round, entry["round"]))
                self._bench.bar.update(rounds[-1].shots)
            else:
                rival = None if trial is best else last
                rounds.append(self._round(len(rounds), trial, move.shots, rival))
            best = trial if rounds[-1].kept else best
        return Waveforms(self._program, best)

    def _round(self, number: int, trial: Played, shots: int, rival: Round | None) -> Round:
        """It is undone if it is worse than its `rival` by more than their standard error."""
        scan, reference = replace(self._scan, played=trial), self._footing.reference
        fringes = self._bench.fringes(scan, shots, 1, number)
        whole, own = (
            measured_columns(fringes, each, scan, self._program)
            for each in (reference, reference.as_exact())
        )
        (error, stderr), noise = own.infidelity(self._target), own.noise().value
        kept = rival is None or error < rival.error + math.hypot(stderr, rival.stderr)
        floor, is_tuned = max(whole.noise().value - noise, 0.0), trial is not self._scan.played
        doubt = 0.0 if is_tuned else floor + self._footing.bias
        new = Round(shots, own.values, error, stderr, noise, doubt, is_tuned, kept)
        value, stderr = whole.infidelity(self._target)
        # Corrections move the references' noise out of the measurement, and into the waveforms.
        value += 2 * floor * is_tuned
        entry = {
            "shots": shots + (0 if number else self._bench.reference_shots),
            "process_infidelity": {
                "value": max(value, 0.0),
                "stderr": math.hypot(stderr, self._footing.bias),
            },
            "shot_noise": whole.noise().value,
            "kept": kept,
            "round": pack(new),
        }
        self._bench.writer.extend("ses_tuning", [entry])
        return new

    def _corrected(self, played: Played, columns: ComplexArray, gain: float) -> Played:
        """The columns that were not measured are the program's, made to fit those that were."""
        scan, wanted = self._scan, self._program.unitary()
        columns = columns * np.exp(-1j * np.angle(np.vdot(self._target, columns)))
        measured = wanted.copy()
        measured[np.ix_(scan.qubits, scan.starts)] += gain * (columns - self._target)
        known, others = measured[:, scan.starts], np.setdiff1d(range(len(wanted)), scan.starts)
        measured[:, others] -= known @ (known.conj().T @ measured[:, others])
        return corrected(played, scan.setup, measured, wanted)
