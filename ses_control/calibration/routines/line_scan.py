"""A pulse at frequencies around the expected one, and the line that it shows."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field

from ses_control.calibration.curve_fit import Signal, fit_curve
from ses_control.calibration.routine import Estimate, Fit, FitError, Table
from ses_control.calibration.routines.single_qubit import Points, Pulses, QubitRoutine
from ses_control.core.errors import InputError
from ses_control.device import Device, Qubit
from ses_control.files.schema import Hertz, Number
from ses_control.files.units import show
from ses_control.sequencer.shot import drive_pulse
from ses_control.values.playback import Tone

SHAPE_ERROR = 0.01  # of its height: how far the line of a sin² pulse is from a Gaussian
WIDEST = 2e9
MOST_SLOPE_POINTS = 500
ANY_AMPLITUDE = (0.4, 1.0, 2.5)  # one of these turns a qubit well, if its π pulse is 6 times off


class LineScan(QubitRoutine):
    """It needs no discriminator."""

    searches: ClassVar[bool] = True

    span: Hertz = Field(200e6, ge=1e4, le=WIDEST, description="Full width of the scan.")
    points: Points = 41
    turns: tuple[Annotated[Number, Field(gt=0, le=20)], ...] = Field(
        (1.0,), min_length=1, description="Amplitudes in π pulses, whose signals are averaged."
    )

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
            offset: float, turn: float, qubit: Qubit, expected: float
        ) -> tuple[list[Tone], dict[str, float]]:
            frequency = expected + offset
            pulse = drive_pulse(qubit, sample_rate, frequency, turn=turn)
            return [pulse], {"frequency": frequency, "span": self.span}

        offsets = np.linspace(-0.5, 0.5, self.points) * self.span
        return (partial(pulses, offset, turn) for offset in offsets for turn in self.turns)

    def spanning(self, span: float, device: Device, **settings: object) -> Self:
        """The same scan over another span, with three points or more on the line."""
        span = min(span, WIDEST)
        points = max(21, int(2 * span * device.column("pi_duration").max()) + 1)
        return self.model_copy(update={"span": span, "points": points, **settings})


def line_signal(data: Table) -> Signal:
    """With the rows of one frequency averaged."""
    signal = Signal.of(data, "frequency")
    x, place, count = np.unique(signal.x, return_inverse=True, return_counts=True)
    stderr = None if signal.stderr is None else np.bincount(place, signal.stderr**2) ** 0.5 / count
    return Signal(x, np.bincount(place, signal.y) / count, stderr)


def fit_line_on_slope(data: Table) -> Fit:
    """For a lab's own scan, which may be far wider than its line and have no error bars."""
    from scipy.stats import siegelslopes  # slow to import

    signal = line_signal(data)
    some = slice(None, None, 1 + len(signal.x) // MOST_SLOPE_POINTS)
    slope = siegelslopes(signal.y[some], signal.x[some]).slope if len(signal.x) > 2 else 0.0
    # A line that fills the scan could pass for a slope, but it fits better without one.
    fits = []
    for each in (0.0, slope):
        with suppress(FitError):
            fits.append(_fit_line_less(each, signal))
    if not fits:
        return _fit_line_less(0.0, signal)  # which says why
    fit = min(fits, key=lambda fit: np.var(signal.y - fit.details["curve"](signal.x)))
    left = signal.y - fit.details["curve"](signal.x)
    # Noise differs from point to point; what the model misses does not.
    if left.var() - np.diff(left).var() / 2 > (signal.y - left - slope * signal.x).var():
        return replace(fit, objection="The line is smaller than the rest of the scan's structure.")
    return fit


def _fit_line_less(slope: float, signal: Signal) -> Fit:
    fit = fit_line({"frequency": signal.x, "signal": signal.y - slope * signal.x})
    line = fit.details["curve"]
    return replace(fit, details={**fit.details, "curve": lambda x: line(x) + slope * x})


def fit_line(data: Table) -> Fit:
    signal = line_signal(data)
    if signal.stderr is not None:
        signal = replace(signal, stderr=np.hypot(signal.stderr, SHAPE_ERROR * np.ptp(signal.y)))
    low, high = signal.x.min(), signal.x.max()
    search = {
        "frequency": np.linspace(low, high, int(np.clip(len(signal.x), 41, 201))),
        "width": (high - low) / 2.0 ** np.arange(1, 7),
    }
    fit = fit_curve(
        signal, lambda x, centre, width: 0.5 ** ((2 * (x - centre) / width) ** 2), search
    )
    centre, (width, stderr) = fit.results["frequency"].value, fit.results["width"]
    # A flank alone could belong to a line at any distance.
    if not low + abs(width) / 8 < centre < high - abs(width) / 8:
        raise FitError("The line lies at or beyond the end of the scan. Widen `span`.")
    return replace(fit, results={**fit.results, "width": Estimate(abs(width), stderr)})
