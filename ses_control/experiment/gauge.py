"""The sign that each qubit is given throughout an experiment, so that its Hamiltonians fit.

Every matrix M is then played as S·M·S and every state as S·ψ, which leaves occupations alone.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ses_control.compiler.fitting import Wish, signs_for, wishes
from ses_control.compiler.site import Site
from ses_control.experiment.steps import (
    AnyStep,
    GeneratorStep,
    HamiltonianStep,
    KStep,
    TimeDependentStep,
)


def signs_of(steps: Iterable[AnyStep], site: Site, g_max: float) -> tuple[float, ...]:
    size = len(site.qubits)
    if site.tie:
        return (1.0,) * size
    as_given, wished = [], []
    for step in steps:
        if isinstance(step, KStep):
            as_given.append(step)
        else:
            wished += _wishes(step, site, g_max)
    held = [wish for step in as_given for wish in _held(step, size)] if wished else []
    return tuple(signs_for(held + wished, size).tolist())


def _wishes(step: AnyStep, site: Site, g_max: float) -> list[Wish]:
    if isinstance(step, GeneratorStep):
        return wishes(step.generator[None], site.own)
    if isinstance(step, HamiltonianStep | TimeDependentStep) and not step.matrix.imag.any():
        A = step.angular.real.reshape(-1, *site.own.lower.shape) * step.duration
        return wishes(A, site.own, step.own_angle(g_max))
    return []


def _held(step: KStep, size: int) -> Iterator[Wish]:
    """A K step is played as given, so the qubits that it joins keep equal signs."""
    joined = np.ones((size, size)) if step.whole_chip else step.K
    return ((math.inf, i, j, 1) for i, j in np.argwhere(np.triu(joined, 1)).tolist())
