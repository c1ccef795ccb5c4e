"""Fitting a chevron: with the coupler's own form if that will do, and with a table if not."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ses_control.calibration.flux.freedom import WHOLE_CURVE, as_table
from ses_control.calibration.flux.levels import range_of
from ses_control.calibration.flux.pair_data import PairData
from ses_control.calibration.flux.pair_model import PairModel
from ses_control.calibration.flux.rough import Residuals, Settled, cost_of, settle
from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError
from ses_control.device import Changes, Device
from ses_control.device.curves import Sine

GOOD_CHI2 = 1.0  # the error bars hold a model error, so a right form stays below this
WORTH_A_TABLE = 25.0
MOST_MISFIT = 0.09  # rms of the swapped share, beyond shot noise
POOR_CHI2 = 2.0
OFFSETS = np.linspace(-3, 3, 41)  # in their prior's widths
WARY_WEIGHTS = (0.3, 0.1)
DRAWS, RESTARTS = 120, 3
SPARE = 1.1  # a closed form must reach this far beyond the range, since it cannot be continued


@dataclass(frozen=True, eq=False)
class PairFit:
    model: PairModel
    found: Settled
    form: Changes
    """What turns the coupler's curve into the form that was fitted."""

    @property
    def changes(self) -> Changes:
        return {**self.form, **self.model.freedom.changes(self.found.x)}

    @cached_property
    def misfit(self) -> float:
        """Of the swaps in the last round."""
        data = self.model.data
        last = ~data.is_ramsey & (data.round == data.round.max())
        misses = (self.model.predicted(self.found.x, len(last)) - data.seen).real
        return float(np.sqrt(max(0, np.mean(misses[last] ** 2 - data.stderr[last] ** 2))))

    @cached_property
    def volts(self) -> FloatArray:
        """Across what the coupler felt in the last round, once settled."""
        data, last = self.model.data, self.model.data.round == self.model.data.round.max()
        felt = self.model.rest[-1, data.sitting[last], None] + data.swings[last, -1]
        return np.linspace(felt.min(), felt.max(), 41)

    def coupling(self, x: FloatArray, volts: FloatArray) -> FloatArray:
        """With the qubits where they met."""
        return np.asarray(self.model.freedom.model(x).effective(self._meeting(volts))[:, 0, 1])

    def volts_for(self, x: FloatArray, couplings: FloatArray) -> FloatArray:
        """Raises `InputError` for a coupling that the fitted curve does not reach."""
        pair = self.model.freedom.model(x)
        hertz = pair.hertz_at(self._meeting(np.full(len(couplings), self.model.rest[2, 0])))
        hertz[2] = couplings
        return np.asarray(pair.volts_for(hertz)[2])

    def reaches(self, couplings: FloatArray) -> bool:
        try:
            self.volts_for(self.found.x, couplings)
        except InputError:
            return False
        return True

    def _meeting(self, volts: FloatArray) -> FloatArray:
        data, rest = self.model.data, self.model.rest
        probe = np.argmin(np.abs(data.offset) + (data.sitting > 0))
        felt = np.repeat(rest[:, :1] + data.swings[probe, : len(rest), :1], len(volts), axis=1)
        felt[2:] = volts
        return np.asarray(felt)


def fit_pair(device: Device, coupler: str, data: PairData, fields: Collection[str]) -> PairFit:
    own = _descend(PairModel(device, coupler, data, fields), {})
    part = device.couplers[coupler]
    if part.fixed is None and fields == WHOLE_CURVE and isinstance(part.curve, Sine | None):
        reaches = own.reaches(SPARE * np.array(range_of(device, coupler)))
        if reaches and own.found.reduced_chi2 < GOOD_CHI2:
            return own
        form = as_table(device, coupler, own.model.felt(own.model.start, len(data.seen))[2])
        table = _search(_descend(PairModel(device.updated(form), coupler, data, fields), form))
        return own if reaches and own.found.cost < table.found.cost + WORTH_A_TABLE else table
    return _search(own)


def _descend(
    model: PairModel, form: Changes, start: FloatArray | None = None, first_stage: int = 0
) -> PairFit:
    x, stages = model.start if start is None else start, model.data.stages()[first_stage:]
    for probes in stages:
        residuals = partial(model.residuals, probes=probes)
        x = _unmirrored(model, residuals, x)
        found = settle(residuals, x, tolerance=5e-3 if probes == stages[-1] else 0.05)
        x = found.x
    if (mirrored := _unmirrored(model, residuals, x)) is not x:
        found = settle(residuals, mirrored, tolerance=5e-3)
    return PairFit(model, found, form)


def _wary_start(model: PairModel, weight: float) -> FloatArray:
    """With the data weighed down, so that the few short probes cannot drag the curve far off."""

    def weighed(x: FloatArray, probes: int) -> FloatArray:
        return weight * model.residuals(x, probes)

    x = model.start.copy()
    x[-len(model.data.sides) :] += 0.05  # an offset of 0 is a saddle
    for probes in model.data.stages():
        residuals = partial(weighed, probes=probes)
        x = settle(residuals, _unmirrored(model, residuals, x), tolerance=0.02).x
    return np.asarray(x)


def _start_from_earlier_rounds(model: PairModel, form: Changes) -> FloatArray:
    """Their fit, and for each new sitting the offset that suits it best."""
    data, x = model.data.before_last_round(), model.start.copy()
    shared, offsets = np.split(
        _search(_descend(model.of_data(data), form)).found.x, [-len(data.sides)]
    )
    first_new = model.size - len(model.data.sides) + len(offsets)
    x[: len(shared)], x[first_new - len(offsets) : first_new] = shared, offsets
    cost = partial(cost_of, partial(model.residuals, probes=len(model.data.seen)))
    for place in range(first_new, model.size):
        x = min(x + np.outer(OFFSETS, np.arange(model.size) == place), key=cost)
    return np.asarray(x)


def _unmirrored(model: PairModel, residuals: Residuals, x: FloatArray) -> FloatArray:
    """Resonant swaps cannot tell an offset from its opposite, which leaves a false valley."""
    for place in range(model.size - len(model.data.sides), model.size):
        other = x.copy()
        other[place] = 2 * model.start[place] - x[place]
        x = min(x, other, key=partial(cost_of, residuals))
    return x


def _search(fit: PairFit) -> PairFit:
    """While it fits badly, start again: from earlier rounds, warily, and from the prior's draws."""
    model, stages = fit.model, fit.model.data.stages()

    def better_from(start: FloatArray) -> PairFit:
        again = _descend(model, fit.form, start, first_stage=-1)
        return min(fit, again, key=lambda each: each.found.cost)

    if np.ptp(model.data.round) and fit.found.reduced_chi2 > POOR_CHI2:
        fit = better_from(_start_from_earlier_rounds(model, fit.form))
    for weight in WARY_WEIGHTS:
        if fit.misfit >= MOST_MISFIT / 2:
            fit = better_from(_wary_start(model, weight))
    if fit.misfit < MOST_MISFIT / 2:
        return fit
    short = partial(model.residuals, probes=stages[min(1, len(stages) - 1)])
    # Fixed draws, so that fitting the same data again gives the same result.
    draws = model.start + np.random.default_rng(0).standard_normal((DRAWS, model.size))
    for start in sorted(draws, key=partial(cost_of, short))[:RESTARTS]:
        again = _descend(model, fit.form, start)
        if abs(again.found.cost / fit.found.cost - 1) < 0.03:
            break  # the same valley from elsewhere
        fit = min(fit, again, key=lambda each: each.found.cost)
        if fit.misfit < MOST_MISFIT / 2:
            break
    return fit
