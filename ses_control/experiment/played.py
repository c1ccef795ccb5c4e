"""A K step: played as given, or refused with the element and the reason."""

from functools import lru_cache

import numpy as np

from ses_control.compiler.fitting import fitted, wishes
from ses_control.compiler.site import Site
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError
from ses_control.core.matrices import real_symmetric
from ses_control.experiment.steps import KStep
from ses_control.values.graph import coupler_name, qubit_name
from ses_control.values.program import Program


def played_as_given(step: KStep, site: Site, g_max: float) -> tuple[Program, ComplexArray]:
    """The program for the chip, and the unitary on the site."""
    K, energies, states = _checked(step.K.tobytes(), site, g_max)
    played = site.step(K, step.angle(g_max), step.slice)
    unitary = (states * np.exp(-1j * played.theta * energies)) @ states.T
    return Program(site.reach.size, (played,)), unitary


@lru_cache(maxsize=4)
def _checked(values: bytes, site: Site, g_max: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """K and its spectrum, which a sweep of its duration needs only once."""
    own = site.own
    K = real_symmetric(np.frombuffer(values).reshape(own.size, own.size), "K")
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
    K = K.clip(own.lower - ignored, own.upper + ignored)
    return K, *np.linalg.eigh(K)


def _what_a_generator_gets(K: FloatArray, site: Site) -> str:
    if fitted(K[None], site.own):
        return "it scaled"
    if wishes(K[None], site.own):
        return "the signs of some qubits flipped, which makes it fit"
    return "it compiled for this chip"
