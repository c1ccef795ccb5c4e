"""Finding a qubit's line: at its parking bias, and along its flux arc."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field
from scipy.optimize import least_squares

from ses_control.calibration.curve_fit import (
    NoSignalError,
    Signal,
    draw_curve,
    fit_curve,
    standard_errors,
)
from ses_control.calibration.learning.curves import Arcs
from ses_control.calibration.routine import DeadPartError, Estimate, Fit, FitError, Point, Table
from ses_control.calibration.routines.single_qubit import (
    Points,
    Pulses,
    QubitRoutine,
    bias_for,
    retuned,
)
from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError
from ses_control.device import Changes, Device, Qubit
from ses_control.files.schema import Count, Hertz
from ses_control.files.units import show
from ses_control.sequencer.shot import drive_pulse
from ses_control.setup import Setup
from ses_control.values import graph
from ses_control.values.playback import Tone

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHAPE_ERROR = 0.01  # of its height: how far the line of a sin² pulse is from a Gaussian
ARC_FIELDS = ("max_frequency", "sweet_spot", "flux_period")


class _LineScan(QubitRoutine):
    """A π pulse at frequencies around the expected one. It needs no discriminator."""

    span: Hertz = Field(200e6, ge=1e4, le=2e9, description="Full width of the scan.")
    points: Points = 41

    def check(self, device: Device) -> None:
        # Within the line itself, a healthy qubit would look as flat as a dead one.
        narrowest = 2 / device.column("pi_duration").min()
        if self.span < narrowest:
            raise InputError(
                f"A span of {show(self.span, 'Hz')} is too narrow for the line of the π pulse. "
                f"Give {show(narrowest, 'Hz')} or more, or use ramsey."
            )

    def sweep(self, sample_rate: float) -> Iterator[Pulses]:
        def pulses(
            offset: float, qubit: Qubit, expected: float
        ) -> tuple[list[Tone], dict[str, float]]:
            frequency = expected + offset
            return [drive_pulse(qubit, sample_rate, frequency)], {"frequency": frequency}

        return (
            partial(pulses, offset) for offset in np.linspace(-0.5, 0.5, self.points) * self.span
        )


def _fit_line(data: Table) -> Fit:
    signal = Signal.of(data, "frequency")
    if signal.stderr is not None:
        signal = replace(signal, stderr=np.hypot(signal.stderr, SHAPE_ERROR * np.ptp(signal.y)))
    low, high = signal.x.min(), signal.x.max()
    search = {
        "frequency": np.linspace(low, high, 61),
        "width": (high - low) / 2.0 ** np.arange(1, 7),
    }
    fit = fit_curve(
        signal, lambda x, centre, width: 0.5 ** ((2 * (x - centre) / width) ** 2), search
    )
    if not low < fit.results["frequency"].value < high:
        raise FitError("The line lies outside the scan. Widen `span`.")
    width = fit.results["width"]
    return replace(fit, results={**fit.results, "width": Estimate(abs(width.value), width.stderr)})


class Spectroscopy(_LineScan):
    units: ClassVar[Mapping[str, str]] = {"frequency": "Hz", "width": "Hz", "offset": "Hz"}
    finds_dead: ClassVar[bool] = True
    csv_columns: ClassVar[Mapping[str, Sequence[str]]] = {
        "frequency": ("frequency_hz", "freq", "f"),
        "signal": ("y", "magnitude", "population"),
    }

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        try:
            fit = _fit_line(data)
        except NoSignalError:
            low, high = (show(end, "Hz") for end in np.percentile(data["frequency"], [0, 100]))
            raise DeadPartError(
                f"No line between {low} and {high}. If it may lie beyond, widen `span`."
            ) from None
        if "expected" not in data:
            return fit
        frequency, stderr = fit.results["frequency"]
        offset = Estimate(frequency - data["expected"][0], stderr)
        return replace(fit, results={**fit.results, "offset": offset})

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        draw_curve(axes, Signal.of(data, "frequency"), fit, "drive (GHz)", 1e9)

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return retuned(device, target, fit.results["frequency"].value, fit.results["offset"].value)


class FluxArc(_LineScan):
    """The line at several biases. The fitted arc then parks the qubit at the common frequency."""

    units: ClassVar[Mapping[str, str]] = dict(zip(ARC_FIELDS, ("Hz", "V", "V"), strict=True))
    # Few degrees of freedom scatter widely, and neighbours pull the line near the parking.
    limits: ClassVar[Mapping[str, tuple[float, float]]] = {"reduced_chi2": (0, 12)}

    reach: Hertz = Field(200e6, ge=1e6, le=2e9, description="Largest detuning, to either side.")
    biases: Count = Field(7, ge=4, le=100)
    points: Points = 31

    def check(self, device: Device) -> None:
        super().check(device)
        if self.together or self.spacing:
            raise InputError(
                "flux_arc moves one qubit at a time, since crosstalk would bend the other arcs. "
                "Remove `together` and `spacing`."
            )

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        for target in targets:
            (qubit,) = graph.qubits_of(target)
            for detuning in np.linspace(-self.reach, self.reach, self.biases):
                yield from self.points_at(setup, [qubit], {qubit: detuning})

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        qubit, expected = device.qubits[target], np.unique(data["expected"])
        scans = (
            {name: column[data["expected"] == at] for name, column in data.items()}
            for at in expected
        )
        found, stderr = np.array([_fit_line(scan).results["frequency"] for scan in scans]).T
        volts = np.array([bias_for(device, target, at) for at in expected])
        start = np.array([getattr(qubit, name) for name in ARC_FIELDS])
        scales = np.abs([1e-2 * qubit.max_frequency, *[1e-2 * qubit.flux_period] * 2])

        def arc(step: FloatArray) -> FloatArray:
            top, sweet_spot, period = (start + step * scales)[:, None]
            arcs = Arcs(top, np.array([qubit.anharmonicity]), sweet_spot, period)
            return np.asarray(arcs.frequency(volts[None])[0])

        solution = least_squares(lambda step: (arc(step) - found) / stderr, np.zeros(3))
        chi2 = 2 * solution.cost / (len(found) - 3)
        errors = scales * standard_errors(solution.jac, max(1.0, chi2))
        estimates = map(Estimate, (start + solution.x * scales).tolist(), errors.tolist())
        details = {"expected": expected, "found": found, "arc": arc(solution.x)}
        return Fit(dict(zip(ARC_FIELDS, estimates, strict=True)), {"reduced_chi2": chi2}, details)

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        offsets = (data["frequency"] - data["expected"]) / 1e6
        signal = Signal.of(data, "frequency").y
        axes.scatter(
            data["expected"] / 1e9, offsets, c=np.abs(signal - signal[0]), marker="s", s=28
        )
        if fit is not None:
            expected = fit.details["expected"]
            axes.plot(expected / 1e9, (fit.details["found"] - expected) / 1e6, "r.")
            axes.plot(expected / 1e9, (fit.details["arc"] - expected) / 1e6, "r-", lw=1)
        axes.set(xlabel="expected frequency (GHz)", ylabel="drive − expected (MHz)")

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return {f"{target}.{name}": fit.results[name].value for name in ARC_FIELDS}
