"""`waveforms`: what an experiment would play."""

import warnings

from ses_control.core.errors import InputError, SesWarning
from ses_control.experiment import compile_experiment
from ses_control.running.inputs import AnyExperiment, AnySetup, as_experiment, as_setup
from ses_control.sequencer import Sequenced, sequence


def waveforms(
    experiment: AnyExperiment, setup: AnySetup = None, *, component: int | None = None
) -> Sequenced:
    """One shot of the experiment as written; of a mixed state, of one `component`, from 1."""
    asked = as_experiment(experiment)
    lab = as_setup(setup, asked)
    parts = compile_experiment(asked, lab).components
    if component is not None and not 1 <= component <= len(parts):
        raise InputError(
            f"There is no component {component}: the initial state has {len(parts)}. "
            f"Give a number from 1 to {len(parts)}."
        )
    if component is None and len(parts) > 1:
        note = f"The state is a mixture of {len(parts)}. This is component 1; ask for the others."
        warnings.warn(note, SesWarning, stacklevel=2)
    if asked.axes:
        note = "These are the waveforms of the program as written, without its sweep."
        warnings.warn(note, SesWarning, stacklevel=2)
    part = parts[(component or 1) - 1]
    try:
        return sequence(part.program, lab, part.start)
    except InputError as error:
        raise asked.error(("program",), str(error)) from None
