"""A K step: played as given, or refused with the element and the reason."""

import numpy as np

from ses_control.compiler.fitting import fitted, wishes
from ses_control.compiler.site import Site
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError
from ses_control.core.matrices import real_symmetric
from ses_control.experiment.steps import KStep
from ses_control.values.graph import coupler_name, qubit_name
from ses_control.values.program import Program, Step


def played_as_given(step: KStep, site: Site, g_max: float) -> tuple[Program, ComplexArray]:
    """The program for the chip, and the unitary on the site."""
    K, own = real_symmetric(step.K, "K"), site.own
    if fault := site.reach.fault(K, g_max, site.qubits):
        raise InputError(
            f"{fault} Give it as a generator to have {_what_a_generator_gets(K, site)}."
        )
    if site.tie:
        inner, outer = map(qubit_name, site.tie)
        raise InputError(
            f"{coupler_name(*site.tie)} is always on, and would carry the excitation from {inner} "
            f"to {outer}, which is not in use. Add {outer} to `use` and K, or give the step as a "
            "generator to have it compiled."
        )
    # What passes a bound is rounding error, or the detuning of a dead qubit.
    ignored = np.diag(~own.alive)
    played = Step(
        K.clip(own.lower - ignored, own.upper + ignored),
        step.angle(g_max),
        step.slice,
        own.detuning_max,
    )
    return site.placed(Program(own.size, (played,))), played.unitary()


def _what_a_generator_gets(K: FloatArray, site: Site) -> str:
    if fitted(K[None], site.own):
        return "it scaled"
    if wishes(K[None], site.own):
        return "the signs of some qubits flipped, which makes it fit"
    return "it compiled for this chip"
