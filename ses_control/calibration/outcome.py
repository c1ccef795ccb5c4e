"""What came of each routine of a plan, and the rules that accept a fit."""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np

from ses_control.calibration.routine import (
    Attempt,
    DeadPartError,
    Estimate,
    Fit,
    FitError,
    Limits,
    Routine,
    Table,
)
from ses_control.device import Device
from ses_control.files.schema import Model
from ses_control.files.units import show

Status = Literal["ok", "failed", "dead", "skipped"]

MISFIT = 3.0  # a reduced χ² above this is reported


class TargetOutcome(Model):
    status: Status
    message: str = ""
    results: Mapping[str, Estimate] = {}
    goodness: Mapping[str, float] = {}
    line_errors: Mapping[str, float] = {}
    suspects: Mapping[str, str] = {}
    advice: str = ""

    @property
    def misfit(self) -> bool:
        return self.goodness.get("reduced_chi2", 0) > MISFIT

    def summary(self, units: Mapping[str, str]) -> str:
        results = [
            f"{name} = {show_estimate(self.results[name], unit)}"
            for name, unit in units.items()
            if name in self.results
        ]
        goodness = [f"{name} = {value:.3g}" for name, value in self.goodness.items()]
        return " ".join([self.message, ", ".join(results + goodness)]).strip()

    def noting(self, note: str) -> "TargetOutcome":
        return self.model_copy(update={"message": f"{self.message} {note}".strip()})


class RoutineOutcome(Model):
    name: str
    routine: str
    units: Mapping[str, str]
    targets: Mapping[str, TargetOutcome]
    shots: int = 0
    run_id: int | None = None
    version: int | None = None
    """The calibration version that it wrote, if it changed anything."""
    lab_time: float = 0.0
    """Seconds of playing, uploads aside."""

    @property
    def ok(self) -> bool:
        return all(target.status == "ok" for target in self.targets.values())

    @property
    def messages(self) -> dict[str, list[str]]:
        """What was said, each with the targets that it was said of."""
        said: dict[str, list[str]] = {}
        for name, target in self.targets.items():
            if target.message:
                said.setdefault(target.message, []).append(name)
        return said


def attempt(routine: Routine, data: Table, target: str, device: Device | None) -> Attempt:
    try:
        return Attempt(data, routine.fit(data, target, device), None)
    except FitError as error:
        return Attempt(data, None, error)
    except np.linalg.LinAlgError as error:
        return Attempt(data, None, FitError(str(error)))


def judge(
    routine: Routine, data: Table, target: str, device: Device | None, limits: Limits
) -> tuple[TargetOutcome, Fit | None]:
    """Fit one target's data, and hold the fit against its limits."""
    return assess(attempt(routine, data, target, device), routine.units, limits)


def assess(
    tried: Attempt, units: Mapping[str, str], limits: Limits
) -> tuple[TargetOutcome, Fit | None]:
    """A fit is rejected by its own objection or by a limit. Misfit alone is only reported."""
    if (fit := tried.fit) is None:
        dead = isinstance(tried.error, DeadPartError)
        return TargetOutcome(status="dead" if dead else "failed", message=str(tried.error)), None
    figures = dict(fit.goodness)
    for name, (value, stderr) in fit.results.items():
        figures |= {name: value, f"{name}_stderr": stderr}
    if not all(map(math.isfinite, figures.values())):
        return TargetOutcome(status="failed", message="The fit is not finite."), None
    reasons = [fit.objection] * bool(fit.objection) + [
        _breach(name, figures[name], *bounds, units.get(name.removesuffix("_stderr"), ""))
        for name, bounds in limits.items()
        if name in figures and not bounds[0] <= figures[name] <= bounds[1]
    ]
    outcome = TargetOutcome(
        status="failed" if reasons else "ok",
        message=" ".join([*reasons, *fit.notes]),
        results=fit.results,
        goodness=fit.goodness,
        line_errors=fit.line_errors,
        suspects=fit.suspects,
        advice=fit.advice,
    )
    if outcome.misfit and not reasons:
        excess = math.sqrt(fit.goodness["reduced_chi2"])
        outcome = outcome.noting(f"Misfit: the data scatter {excess:.1f} times their noise.")
    return outcome, fit


def show_estimate(estimate: Estimate, unit: str) -> str:
    """The value to the digits that its error bar supports."""
    value, stderr = estimate
    if not stderr > 1e-12 * max(abs(value), not unit):
        return show(value, unit)
    digits = math.floor(math.log10(max(abs(value), stderr))) - math.floor(math.log10(stderr)) + 2
    return f"{show(value, unit, digits)} ± {show(stderr, unit, 2)}"


def _breach(name: str, value: float, low: float, high: float, unit: str) -> str:
    side, limit = ("below", low) if value < low else ("above", high)
    return f"{name} = {show(value, unit)} is {side} the limit of {show(limit, unit)}."
