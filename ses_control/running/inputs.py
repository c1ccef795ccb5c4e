"""What the functions of the Python API accept as an experiment and a setup."""

from os import PathLike

from ses_control.backend import ideal_setup
from ses_control.core.errors import InputError
from ses_control.experiment import Experiment, compile_experiment, load_experiment
from ses_control.setup import Setup, load_setup
from ses_control.values.program import Program

PathName = str | PathLike[str]
AnyExperiment = Experiment | Program | PathName
AnySetup = Setup | PathName | None


def as_experiment(given: AnyExperiment, shots: int | None = None) -> Experiment:
    if isinstance(given, str | PathLike):
        given = load_experiment(given)
    elif isinstance(given, Program):
        given = Experiment(program=given)
    elif not isinstance(given, Experiment):
        raise InputError(
            f"The experiment is of type {type(given).__name__}. Give an Experiment, a Program or "
            "a file's path; a matrix goes in as in Experiment(program=[{'unitary': U}])."
        )
    return given if shots is None else given.replace(shots=shots)


def as_setup(given: AnySetup, experiment: Experiment) -> Setup:
    """By default, an ideal mock chip of the experiment's size."""
    if given is None:
        # Where the size is unknown, compiling fails with the message that says so.
        return ideal_setup(experiment.size or len(compile_experiment(experiment).ideal))
    if not isinstance(given, Setup | str | PathLike):
        raise InputError(
            f"The setup is of type {type(given).__name__}. Give a Setup or a file's path; "
            "a Station goes in as station=."
        )
    return given if isinstance(given, Setup) else load_setup(given)
