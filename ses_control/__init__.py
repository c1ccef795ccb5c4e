"""Control stack for tunable superconducting qubits in their single-excitation subspace.

A name is imported when it is first used, so that `ses --help` does not wait for QCoDeS.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ses_control.compat import MOVED
from ses_control.compat.paths import keep_importable

if TYPE_CHECKING:
    from ses_control.calibration.runner import calibrate
    from ses_control.compiler import (
        compile_generator,
        compile_hamiltonian,
        compile_observable,
        compile_state,
        compile_time_dependent,
        compile_unitary,
    )
    from ses_control.core.errors import InputError, RunError, SesWarning
    from ses_control.dynamics import propagate
    from ses_control.experiment import Experiment, compile_experiment, load_experiment
    from ses_control.lab import check_setup, init_lab, park
    from ses_control.results.reading import list_runs, load_run
    from ses_control.results.result import Result
    from ses_control.running.parameter import OccupationsParameter
    from ses_control.running.resume import resume
    from ses_control.running.run import run
    from ses_control.running.waveforms import waveforms
    from ses_control.sequencer.sequence import sequence
    from ses_control.setup import Setup, load_setup
    from ses_control.values.program import Program, Step

keep_importable(__name__, MOVED)

_NAMES_BY_MODULE = {
    "calibration.runner": ("calibrate",),
    "compiler": (
        "compile_generator",
        "compile_hamiltonian",
        "compile_observable",
        "compile_state",
        "compile_time_dependent",
        "compile_unitary",
    ),
    "dynamics": ("propagate",),
    "core.errors": ("InputError", "RunError", "SesWarning"),
    "experiment": ("Experiment", "compile_experiment", "load_experiment"),
    "lab": ("check_setup", "init_lab", "park"),
    "values.program": ("Program", "Step"),
    "running.parameter": ("OccupationsParameter",),
    "running.resume": ("resume",),
    "running.run": ("run",),
    "running.waveforms": ("waveforms",),
    "sequencer": ("sequence",),
    "setup": ("Setup", "load_setup"),
    "results.reading": ("list_runs", "load_run"),
    "results.result": ("Result",),
}

__all__ = [
    "Experiment",
    "InputError",
    "OccupationsParameter",
    "Program",
    "Result",
    "RunError",
    "SesWarning",
    "Setup",
    "Step",
    "calibrate",
    "check_setup",
    "compile_experiment",
    "compile_generator",
    "compile_hamiltonian",
    "compile_observable",
    "compile_state",
    "compile_time_dependent",
    "compile_unitary",
    "init_lab",
    "list_runs",
    "load_experiment",
    "load_run",
    "load_setup",
    "park",
    "propagate",
    "resume",
    "run",
    "sequence",
    "waveforms",
]

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name):
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return __all__
