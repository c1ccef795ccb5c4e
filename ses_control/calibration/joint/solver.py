"""The joint fit from start to end, with some probes held out until it has been judged."""

from dataclasses import dataclass

import numpy as np

from ses_control.calibration.joint.curvature import Posterior
from ses_control.calibration.joint.misfit import Misfit
from ses_control.calibration.joint.prediction import Batch
from ses_control.calibration.joint.probes import Probes
from ses_control.calibration.joint.search import SHUT, Search
from ses_control.calibration.joint.space import Space
from ses_control.core.arrays import BoolArray, FloatArray

HELD_OUT = 8  # every such probe
MOST_ROUNDS, LAST_ROUNDS = 40, 4
NEEDED = 8.0  # χ² that the held-out probes must lose without a form


@dataclass(frozen=True, eq=False)
class Learned:
    space: Space
    x: FloatArray
    posterior: Posterior
    centre: FloatArray
    """The x, a last small step away, about which the posterior was worked out."""
    fitted: Misfit
    held_out: BoolArray
    unseen: Misfit
    """By the fit as it was before it took in the probes that were `held_out`."""
    present: Misfit
    """By the Device as it stands, with the counting of that same fit."""
    horizon: int
    forms: list[str]


def learn(space: Space, probes: Probes) -> Learned:
    search = Search(space, Batch.all_of(probes, space.layout.cells))
    held_out = np.arange(len(probes)) % HELD_OUT == HELD_OUT // 2
    search.settle(~held_out, MOST_ROUNDS)
    unseen = search.misfit
    present = Misfit.of(space.tables(search.x * space.is_counting), search.batches)
    forms = _shut_needless_forms(search, held_out)
    search.settle(np.ones_like(held_out), LAST_ROUNDS)
    return Learned(
        space, search.x, search.posterior, search.tangent.x, search.misfit,
        held_out, unseen, present, search.horizon, forms,
    )  # fmt: skip


def _shut_needless_forms(search: Search, held_out: BoolArray) -> list[str]:
    """Returns the forms that stay."""
    forms, weights, kept = search.space.forms, search.weights, []
    for form in sorted(set(forms.tolist()) - {""}):
        widths = np.where(forms == form, SHUT, search.widths)
        x, misfit = search.under(widths)
        lost = weights * (misfit.chi2 - search.misfit.chi2)
        # Few probes are held out, so a form also stays if the others lose more than chance allows.
        if lost[held_out].sum() > NEEDED or lost[~held_out].sum() > NEEDED + (forms == form).sum():
            kept.append(form)
        else:
            search.x, search.misfit, search.widths = x, misfit, widths
    return kept
