"""A qubit's line against its bias."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.report.maps import draw_map
from ses_control.calibration.routine import (
    Attempt,
    Curve,
    DeadPartError,
    Fit,
    FitError,
    Limits,
    Point,
    Table,
    last_round,
    rows_where,
)
from ses_control.calibration.routines.arc_fit import ARC_FIELDS, fit_arc
from ses_control.calibration.routines.line_scan import LineScan, fit_line
from ses_control.calibration.routines.single_qubit import Points, bias_at
from ses_control.calibration.routines.tuning import (
    NEAR_THE_TOP,
    arc,
    bias_for,
    felt_at,
    own_frequency,
    within_reach,
)
from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError
from ses_control.device import Changes, Device
from ses_control.files.schema import Count, Hertz
from ses_control.files.units import show
from ses_control.setup import Setup
from ses_control.values.graph import qubit_name, qubits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWEST_LINES = 4
LEAST_SPANNED = 0.6  # of the frequencies that the biases were meant to give
LEAST_STDERR = 0.2e6  # neighbours push the line by about this much
# Of the way from the sweet spot to the lowest line. Each round is aimed by the fit before it.
OVER_THE_TOP = ((0.45, 0.25, 0.05, -0.15), (-0.35, -0.55, -0.75))


class FluxArc(LineScan):
    """The fitted arc then holds the qubit at its idle frequency. A missing line is sought wider."""

    units: ClassVar[Mapping[str, str]] = dict(
        zip((*ARC_FIELDS, "scatter"), ("Hz", "V", "V", "", "Hz"), strict=True)
    )
    # Well inside the line of a π pulse, and inside what ramsey and the joint fit can correct.
    limits: ClassVar[Limits] = {"scatter": (0, 8e6)}

    reach: Hertz = Field(200e6, ge=1e6, le=2e9, description="Largest detuning, to either side.")
    biases: Count = Field(7, ge=FEWEST_LINES, le=100)
    points: Points = 31
    whole: bool = Field(False, description="Then follow the arc over its top.")

    def check(self, device: Device) -> None:
        super().check(device)
        if self.together or self.spacing:
            raise InputError(
                "flux_arc moves one qubit at a time, since crosstalk would bend the other arcs. "
                "Remove `together` and `spacing`."
            )

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        scans = self.biases + self.whole * sum(map(len, OVER_THE_TOP))
        return scans * super().planned_shots(setup, targets)

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        device, middle = setup.device, setup.device.parking_frequency
        for group in self.groups(device, targets):
            tops = device.column("top_frequency")[group] - 2 * NEAR_THE_TOP
            idle = device.idle_frequencies[group]
            lowest = np.minimum(middle - self.reach, idle)
            highest = np.minimum(np.maximum(middle + self.reach, idle), tops)
            for frequencies in np.linspace(lowest, highest, self.biases).tolist():
                yield from self.points_at(setup, group, dict(zip(group, frequencies, strict=True)))

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterator[Point]:
        device = setup.device
        wider = self.spanning(4 * self.span, device)
        for target, (data, fit, _) in attempts.items():
            (qubit,), scans = qubits_of(target), _scans(data)
            missing = [scan for scan in scans if _line(scan) is None] if number == 1 else []
            for scan in missing:
                yield from wider.points_at(setup, [qubit], {qubit: scan["expected"][0]})
            beyond = ~np.isin(data["expected"], data["expected"][data["round"] == 0])
            done = len(np.unique(data["round"][beyond]))
            if self.whole and fit is not None and not missing and done < len(OVER_THE_TOP):
                yield from self._over_the_top(setup, qubit, fit, OVER_THE_TOP[done])

    def _over_the_top(
        self, setup: Setup, qubit: int, fit: Fit, shares: Sequence[float]
    ) -> Iterator[Point]:
        name, values = qubit_name(qubit), fit.details["values"]
        device = setup.device
        felt = felt_at(device, bias_at(device, {}))
        # Only the arc is replaced, so that the other lines stay where they are.
        fitted = device.updated(self.update(fit, name, device))
        shift = device.idle_frequencies[qubit] - own_frequency(device, qubit, felt[qubit])
        lowest = fit.details["felt"][fit.details["found"].argmin()]
        for share in shares:
            felt[qubit] = values["sweet_spot"] + share * (lowest - values["sweet_spot"])
            held = {qubit: own_frequency(fitted, qubit, felt[qubit]) + shift}
            idle = device.model.unmix(felt[:, None])[:, 0].copy()
            yield from self.points_at(setup.with_device(fitted), [qubit], held, idle)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        qubit, scans = device.qubits[target], _scans(data)
        if qubit.curve is not None:
            raise FitError(f"{target} has a `curve` in place of an arc. Leave it out of `targets`.")
        lines = [(*_place(s, target, device), *line) for s in scans if (line := _line(s))]
        if len(lines) < max(FEWEST_LINES, len(scans) / 2):
            raise FitError(f"There is a line at only {len(lines)} of {len(scans)} biases.")
        felt, shift, found, stderr = np.array(lines).T
        if np.ptp(found) < 0.1 * np.ptp(arc(qubit, felt)):
            raise DeadPartError("The line does not move with the bias.")
        fitted = fit_arc(qubit, felt, found - shift, np.hypot(stderr, LEAST_STDERR))
        volts = np.linspace(felt.min(), felt.max(), 100)
        scatter = float(np.percentile(np.abs(fitted.residuals), 75))
        curve = Curve(volts, arc(qubit, volts, **fitted.values), np.full(len(volts), scatter))
        return Fit(
            fitted.estimates,
            {"reduced_chi2": fitted.reduced_chi2, "scatter": scatter},
            {"values": fitted.values, "felt": felt, "found": found, "shift": shift, "arc": curve},
            notes=_extrapolation(found, np.ptp(data["expected"])),
        )

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        columns = []
        for scan in _scans(data):
            iq = scan["i"] + 1j * scan["q"]
            response = np.abs(iq - np.median(iq.real) - 1j * np.median(iq.imag))
            columns.append([scan.get("felt", scan["expected"]), scan["frequency"], response])
        bias, frequency, response = np.concatenate(columns, axis=1)
        scale, label = (1e3, "bias (mV)") if "felt" in data else (1e-9, "expected frequency (GHz)")
        draw_map(axes, scale * bias, frequency / 1e9, 1e3 * response, "response (mV)")
        if fit is not None and "felt" in data:
            volts, hertz, _ = fit.details["arc"]
            axes.plot(scale * volts, (hertz + fit.details["shift"].mean()) / 1e9, "r", lw=0.8)
            axes.plot(scale * fit.details["felt"], fit.details["found"] / 1e9, "r.", ms=3)
        axes.set(xlabel=label, ylabel="drive (GHz)")

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        values = fit.details["values"]
        changes = {f"{target}.{name}": value for name, value in values.items()}
        if device.qubits[target].correction is not None:
            changes[f"{target}.correction"] = None  # it belonged to the arc that is replaced
        top = values["max_frequency"] + min(0, fit.details["shift"].min())
        return changes | within_reach(device, target, top)


def _extrapolation(found: FloatArray, meant: float) -> list[str]:
    if np.ptp(found) > LEAST_SPANNED * meant:
        return []
    spans = f"{show(float(np.ptp(found)), 'Hz', 3)} and not {show(meant, 'Hz', 3)}"
    return [f"The lines span {spans}, so the rest of the arc is extrapolated. Run it again."]


def _scans(data: Table) -> list[Table]:
    """The newest scan at each bias."""
    expected = data["expected"]
    return [last_round(rows_where(data, expected == at)) for at in np.unique(expected)]


def _line(scan: Table) -> tuple[float, float] | None:
    try:
        return fit_line(scan).results["frequency"]
    except FitError:
        return None


def _place(scan: Table, target: str, device: Device) -> tuple[float, float]:
    """The volts felt, and the couplers' shift. Data of format 1 may hold neither."""
    if "felt" in scan:
        return scan["felt"][0], scan["shift"][0]
    felt = bias_for(device, target, scan["expected"][0])
    return felt, scan["expected"][0] - own_frequency(device, qubits_of(target)[0], felt)
