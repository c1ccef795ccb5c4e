"""What the key `measure` asks of a run and of each of its points."""

from collections.abc import Callable

import numpy as np

from ses_control.experiment import CompiledExperiment, Experiment, compile_evolution
from ses_control.running.phases.columns import ColumnFigures
from ses_control.running.phases.references import References
from ses_control.running.phases.scan import Measurement, Scan
from ses_control.running.phases.spectrum import kind_of_levels, spectrum_of
from ses_control.sequencer import Played
from ses_control.setup import Setup
from ses_control.values.graph import qubit_name
from ses_control.values.program import Program


class Phases:
    def __init__(self, experiment: Experiment, compiled: CompiledExperiment, setup: Setup) -> None:
        self._measure, self._setup = experiment.measure, setup
        self._references: References | None = None
        self.levels: str | None = None
        """As a Record has it."""
        if self._measure != "occupations":
            check_alive(experiment, compiled, setup)
        if self._measure == "spectrum":
            self.levels = kind_of_levels(compile_evolution(next(experiment.points()), setup))
        elif self._measure != "occupations":
            self._references = References(setup, compiled.qubits, compiled.components[0].program)

    @property
    def references(self) -> Measurement:
        """Played once, before the first point."""
        return Measurement(self._references.scans if self._references else ())

    def at(
        self, point: Experiment, compiled: CompiledExperiment, play: Callable[[Program], Played]
    ) -> Measurement:
        if self._references is None:
            return spectrum_of(point, self._setup) if self.levels else Measurement()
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
        scan = Scan(play(program), self._setup, self._references.qubits, starts)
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
