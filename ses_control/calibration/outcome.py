"""What came of each routine of a plan, and the rules that accept a fit."""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np

from ses_control.calibration.routine import DeadPartError, Estimate, Fit, FitError, Routine, Table
from ses_control.device import Device
from ses_control.files.schema import Model
from ses_control.files.units import show

Status = Literal["ok", "failed", "dead", "skipped"]


class TargetOutcome(Model):
    status: Status
    message: str = ""
    results: Mapping[str, Estimate] = {}
    goodness: Mapping[str, float] = {}
    line_errors: Mapping[str, float] = {}

    def summary(self, units: Mapping[str, str]) -> str:
        results = [
            f"{name} = {show_estimate(self.results[name], unit)}"
            for name, unit in units.items()
            if name in self.results
        ]
        goodness = [f"{name} = {value:.3g}" for name, value in self.goodness.items()]
        return " ".join([self.message, ", ".join(results + goodness)]).strip()


class RoutineOutcome(Model):
    name: str
    routine: str
    units: Mapping[str, str]
    targets: Mapping[str, TargetOutcome]
    shots: int = 0
    run_id: int | None = None
    version: int | None = None
    """The calibration version that it wrote, if it changed anything."""

    @property
    def ok(self) -> bool:
        return all(target.status == "ok" for target in self.targets.values())


def judge(
    routine: Routine,
    data: Table,
    target: str,
    device: Device | None,
    limits: Mapping[str, tuple[float, float]],
) -> tuple[TargetOutcome, Fit | None]:
    """Fit one target's data, and hold the fit against its limits."""
    try:
        fit = routine.fit(data, target, device)
    except DeadPartError as error:
        return TargetOutcome(status="dead", message=str(error)), None
    except (FitError, np.linalg.LinAlgError) as error:
        return TargetOutcome(status="failed", message=str(error)), None
    figures = dict(fit.goodness)
    for name, (value, stderr) in fit.results.items():
        figures |= {name: value, f"{name}_stderr": stderr}
    if not all(map(math.isfinite, figures.values())):
        return TargetOutcome(status="failed", message="The fit is not finite."), None
    breaches = [
        _breach(name, figures[name], *bounds, routine.units.get(name.removesuffix("_stderr"), ""))
        for name, bounds in limits.items()
        if name in figures and not bounds[0] <= figures[name] <= bounds[1]
    ]
    outcome = TargetOutcome(
        status="failed" if breaches else "ok",
        message=" ".join(breaches),
        results=fit.results,
        goodness=fit.goodness,
        line_errors=fit.line_errors,
    )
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
