"""Maximising the posterior on ever longer probes, with some of them held out.

Short probes cannot wind a phase error past π, so their fit has one valley. Each round takes in
the probes that the last one has learnt to predict, and chooses the width of each family's prior
by its marginal likelihood. A flexible form stays only if the held-out probes need it.
"""

import logging
from dataclasses import dataclass

import numpy as np

from ses_control.calibration.joint.curvature import Information, Posterior
from ses_control.calibration.joint.descent import Objective, Slope
from ses_control.calibration.joint.lanes import LANES
from ses_control.calibration.joint.misfit import Misfit
from ses_control.calibration.joint.prediction import Batch
from ses_control.calibration.joint.probes import Probes
from ses_control.calibration.joint.space import Space
from ses_control.calibration.joint.tangent import Tangent
from ses_control.core.arrays import BoolArray, FloatArray

HELD_OUT = 8  # every such probe
MOST_ROUNDS = 30
SETTLED = 0.05  # χ² gained in a round, for each parameter: far inside the error bars
NARROWEST, WIDEST, SHUT = 0.003, 30.0, 1e-6  # of a prior, against its first width
NEEDED = 8.0  # χ² that the held-out probes must lose without a form

log = logging.getLogger(__name__)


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
    search = _Search(space, Batch.all_of(probes))
    held_out = np.arange(len(probes)) % HELD_OUT == HELD_OUT // 2
    search.settle(~held_out, MOST_ROUNDS)
    forms = search.shut_needless_forms(held_out)
    unseen, counting = search.misfit, np.zeros(space.size)
    nuisances = (space.direct >= len(space.layout.rest) ** 2).sum()
    counting[-nuisances:] = search.x[-nuisances:]
    present = Misfit.of(space.tables(counting), search.batches)
    search.settle(np.ones_like(held_out), 3)
    return Learned(
        space, search.x, search.posterior, search.objective.tangent.x, search.misfit,
        held_out, unseen, present, search.horizon, forms,
    )  # fmt: skip


class _Search:
    objective: Objective
    reached: Slope
    information: Information
    posterior: Posterior

    def __init__(self, space: Space, batches: list[Batch]) -> None:
        self.space, self.batches = space, batches
        self.x: FloatArray = np.zeros(space.size)
        self.widths: FloatArray = np.ones(space.size)
        self.misfit = Misfit.of(space.tables(self.x), batches)
        self.horizon = self.misfit.horizon
        self._families = np.unique(space.families, return_inverse=True)[1]
        # A data sheet may be further off than it says, but is not taken to be closer.
        self._narrowest = np.where(np.arange(space.size) < len(space.plain), 1, NARROWEST)
        self._near = False

    def settle(self, taken: BoolArray, rounds: int) -> None:
        for _ in range(rounds):
            gain, horizon = self._round(taken), self.horizon
            self.horizon = max(horizon, self.misfit.horizon)
            self._near = self._near or gain < self.horizon * self.misfit.freedom / 2
            log.debug(
                "%d probes: gained %.0f, reduced χ² %.3g",
                horizon, gain, self.misfit.chi2[:horizon].mean() / self.misfit.freedom,
            )  # fmt: skip
            if gain < SETTLED * self.space.size and self.horizon < 1.02 * horizon:
                return

    def shut_needless_forms(self, held_out: BoolArray) -> list[str]:
        """Returns the forms that stay."""
        tangent, kept = self.objective.tangent, []
        weights = (self.misfit.weights * held_out)[: self.horizon]
        reached = self.reached

        def losses(widths: FloatArray) -> tuple[FloatArray, FloatArray]:
            precision = widths**-2
            pull = reached.gradient + precision * (tangent.x + reached.step)
            step = reached.step - self.information.with_prior(precision).solve(pull)
            return step, weights * Misfit.of(tangent.at(step), self.batches).chi2[: self.horizon]

        step, best = None, losses(self.widths)[1]
        for form in sorted(set(self.space.forms.tolist()) - {""}):
            widths = np.where(self.space.forms == form, SHUT, self.widths)
            trial, without = losses(widths)
            log.debug(
                "without %s: %+.0f ± %.0f",
                form,
                (without - best).sum(),
                np.linalg.norm(without - best),
            )
            if (without - best).sum() > NEEDED:
                kept.append(form)
            else:
                step, best, self.widths = trial, without, widths
        if step is not None:
            self._move(tangent, step)
        return kept

    def _round(self, taken: BoolArray) -> float:
        tangent, weights = Tangent(self.space, self.x), self.misfit.weights * taken
        weights[self.horizon :] = 0
        lanes = np.pad(weights, (0, -len(weights) % LANES)).reshape(-1, LANES)
        weighted = [pair for pair in zip(self.batches, lanes, strict=True) if pair[1].any()]
        self.objective = Objective(tangent, weighted)
        self.information = Information.of(tangent, weighted)
        start, whole = (
            self.objective.slope(np.zeros(self.space.size)),
            len(self.information.groups) == 1,
        )
        self.posterior = self.information.with_prior(self.widths**-2)
        for _ in range(self._near * (3 if whole else 1)):
            self._choose_widths(start.gradient)
        precision, before = self.widths**-2, self.x
        enough = SETTLED / 5 * self.space.size + (0 if self._near else start.cost / 50)
        best, gain = self.objective.descend(
            start, precision, self.posterior, 6 if whole else 20, enough
        )
        self.reached = best
        cost = weights @ self.misfit.chi2 + precision @ before**2
        for share in (1, 0.3, 0.1, 0):
            self._move(tangent, share * best.step)
            if (left := weights @ self.misfit.chi2 + precision @ self.x**2) < cost + enough:
                break
        log.debug("promised %.0f, got %.0f at share %g", gain, cost - left, share)
        return max(float(cost - left), share * gain)

    def _move(self, tangent: Tangent, step: FloatArray) -> None:
        self.x = np.where(self.widths == SHUT, 0, tangent.realised(step, self.widths))
        self.misfit = Misfit.of(self.space.tables(self.x), self.batches)

    def _choose_widths(self, gradient: FloatArray) -> None:
        """MacKay's rule: a family's sum of squares, over how many of it the data decide."""
        precision = self.widths**-2
        best = self.x - self.posterior.solve(gradient + precision * self.x)
        decided = (1 - precision * self.posterior.variances()).clip(0)
        squares, counts = (
            np.bincount(self._families, each)[self._families] for each in (best**2, decided)
        )
        # Half a member's worth of the old width holds a family that the data hardly see.
        widths = np.sqrt((squares + 0.5 * self.widths**2) / (counts + 0.5)).clip(
            self._narrowest, WIDEST
        )
        self.widths = np.where(
            (self.widths == SHUT) | (self.space.families == ""), self.widths, widths
        )
        self.posterior = self.information.with_prior(self.widths**-2)
