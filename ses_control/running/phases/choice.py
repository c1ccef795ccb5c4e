"""What the key `measure` asks of a run and of each of its points."""

from collections.abc import Callable

import numpy as np

from ses_control.estimators.turn import best_turn
from ses_control.experiment import CompiledExperiment, Experiment, compile_evolution
from ses_control.running.phases.columns import ColumnFigures
from ses_control.running.phases.idling import Idling
from ses_control.running.phases.references import References, involved_qubits, sharing_a_frequency
from ses_control.running.phases.scan import Measurement, Scan
from ses_control.running.phases.spectrum import kind_of_levels, spectrum_of
from ses_control.sequencer import Played
from ses_control.setup import Setup
from ses_control.values.graph import qubit_name
from ses_control.values.program import Program

# A run is planned before its references show the drives' crosstalk, so it expects this much.
USUAL_CROSSTALK, MOST_REACHED = 0.05, 4


class Phases:
    def __init__(self, experiment: Experiment, compiled: CompiledExperiment, setup: Setup) -> None:
        self._measure, self._setup = experiment.measure, setup
        self._references: References | Idling | None = None
        self.levels: str | None = None
        """As a Record has it."""
        if self._measure != "occupations":
            check_alive(experiment, compiled, setup)
        if self._measure == "spectrum":
            self.levels = kind_of_levels(compile_evolution(next(experiment.points()), setup))
            self._references = Idling(setup, compiled.qubits)
        elif self._measure != "occupations":
            program = compiled.components[0].program
            qubits = involved_qubits(setup.device.reach, compiled.qubits, program)
            neighbours = min(sharing_a_frequency(setup, qubits), MOST_REACHED)
            turn = best_turn(neighbours * USUAL_CROSSTALK**2, len(qubits) / experiment.shots)
            self._references = References(setup, qubits, turn)

    @property
    def references(self) -> Measurement:
        """Played once, before the first point."""
        return Measurement(self._references.scans if self._references else ())

    def at(
        self, point: Experiment, compiled: CompiledExperiment, play: Callable[[Program], Played]
    ) -> Measurement:
        if self._references is None:
            return Measurement()
        if isinstance(self._references, Idling):
            return spectrum_of(point, self._setup, self._references)
        starts: tuple[int, ...]
        if self._measure == "amplitudes":
            assert compiled.amplitudes is not None
            program, starts = compiled.components[0].program, (compiled.components[0].start,)
            asked = compiled.amplitudes[:, None]
            factors = np.exp(1j * compiled.phase) * compiled.signs[:, None]
        else:
            whole = compile_evolution(point, self._setup)
            program, starts, asked = whole.program, whole.qubits, whole.unitary
            factors = np.exp(1j * whole.phase) * np.outer(whole.signs, whole.signs)
        scan = Scan(
            play(program), self._setup, self._references.qubits, starts, self._references.turn
        )
        figures = ColumnFigures(
            self._measure, scan, program, self._references, compiled.qubits, asked, factors
        )
        return Measurement([scan], figures)


def check_alive(experiment: Experiment, compiled: CompiledExperiment, setup: Setup) -> None:
    if dead := [qubit for qubit in compiled.qubits if not setup.device.reach.alive[qubit]]:
        raise experiment.error(
            ("measure",),
            f"{qubit_name(dead[0])} is marked dead, so it has no phase to measure. Name the "
            "qubits that the matrices stand for with `use`.",
        )
