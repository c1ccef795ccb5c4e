"""The reference of a spectrum: Ramsey fringes of the idle qubits."""

from collections.abc import Sequence
from dataclasses import replace

from ses_control.estimators.idling import mean_detuning
from ses_control.readout import Histogram
from ses_control.running.phases.scan import Scan, fringes_of
from ses_control.sequencer import play_program
from ses_control.setup import Setup
from ses_control.values.program import Program

WAITS = (8e-9, 40e-9, 140e-9, 500e-9)


class Idling:
    def __init__(self, setup: Setup, qubits: Sequence[int]) -> None:
        empty = play_program(Program(setup.device.size), setup)
        waits = [round(wait * setup.sample_rate) + 1 for wait in WAITS]
        self.scans = [
            Scan(replace(empty, end=empty.begin + wait), setup, qubits, qubits) for wait in waits
        ]
        self._waits = [wait / setup.sample_rate for wait in waits]
        self._found: tuple[float, float] | None = None

    def of_counts(self, histograms: Sequence[Histogram]) -> tuple[float, float]:
        """Their mean detuning in Hz and its standard error, worked out once for a run."""
        if self._found is None:
            self._found = mean_detuning(fringes_of(self.scans, histograms), self._waits)
        return self._found
