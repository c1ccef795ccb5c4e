"""A qubit's frequency from Ramsey fringes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.curve_fit import Signal, draw_curve, fit_curve
from ses_control.calibration.routine import (
    Attempt,
    Estimate,
    Fit,
    FitError,
    Limits,
    Point,
    Table,
    last_round,
)
from ses_control.calibration.routines.coherence import DELAY_COLUMNS
from ses_control.calibration.routines.single_qubit import (
    Points,
    Pulses,
    QubitRoutine,
    Spacing,
    uneven,
)
from ses_control.calibration.routines.tuning import retuned
from ses_control.core.arrays import FloatArray
from ses_control.core.limits import MAX_DURATION
from ses_control.device import Changes, Device, Qubit
from ses_control.files.schema import Seconds
from ses_control.sequencer.shot import drive_pulse
from ses_control.setup import Setup
from ses_control.values.playback import Tone

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FRINGES = 3  # over the longest delay, if the qubit is where it is expected
REACH = 60e6  # further off, the pulses do not excite the qubit
MOST_FRINGES = 500
SHORTEST = 5e-8  # of a sweep
SECOND_TONE = 0.02  # of the signal's variance
UNRIVALLED = 30.0  # the rise in χ² to the next best frequency


class Ramsey(QubitRoutine):
    """Uneven delays leave a fringe no alias, and three phases of the second pulse tell its sign."""

    units: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ("fringe", "decay_rate", "frequency", "offset"), "Hz"
    )
    # A beat with a neighbour or a defect may take half. An alias explains far less.
    limits: ClassVar[Limits] = {"explained": (0.5, np.inf)}
    csv_columns: ClassVar[Mapping[str, Sequence[str]]] = DELAY_COLUMNS
    least_r_squared: ClassVar[float] = 0.5

    longest: Seconds = Field(1.5e-6, ge=1e-7, le=MAX_DURATION, description="The longest delay.")
    points: Points = 60
    spacing: Spacing = 5e6

    def sweep(self, sample_rate: float) -> Iterator[Pulses]:
        delays = self.longest * uneven(self.points)

        def pulses(
            point: int, qubit: Qubit, expected: float
        ) -> tuple[list[Tone], dict[str, float]]:
            wait = round(delays[point] * sample_rate)
            frequency, phase = expected - FRINGES / self.longest, 2 * np.pi * (point % 3) / 3
            first = drive_pulse(qubit, sample_rate, frequency, turn=0.5)
            second = drive_pulse(
                qubit, sample_rate, frequency, first.stop + wait, np.exp(1j * phase) / 2
            )
            return [first, second], {
                "delay": wait / sample_rate,
                "drive": frequency,
                "phase": phase,
            }

        return (partial(pulses, point) for point in range(self.points))

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterator[Point]:
        """Fringes that die, beat or leave a doubt are sought at shorter delays."""
        least, longest = self.limits["explained"][0], self.longest / 5**number
        if longest < SHORTEST:
            return iter(())
        unclear = [
            target
            for target, (_, fit, _) in attempts.items()
            if fit is None or fit.objection or fit.goodness.get("explained", 1) < least
        ]
        return self.model_copy(update={"longest": longest}).acquire(setup, unclear, rng)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        data = last_round(data)
        signal = Signal.of(data, "delay")
        first, span = signal.x.min(), np.ptp(signal.x) or 1.0
        phases = data.get("phase", 0.0)

        def fringes(
            x: FloatArray,
            fringe: float,
            decay_rate: float,
            start: float,
            phase: FloatArray | float = phases,
        ) -> FloatArray:
            angle = 2 * np.pi * fringe * (x - first) + start - phase
            return np.asarray(np.exp(decay_rate * (first - x)) * np.cos(angle))

        if "phase" in data:
            most = min(MOST_FRINGES, REACH * span)
            counts = np.arange(-most, most, 0.25)
        else:  # a lab's own fringes have no sign, and end at their densest part's Nyquist limit
            closest = np.percentile(np.diff(np.unique(np.r_[signal.x, first + span])), 25)
            counts = np.arange(0.5, np.clip(span / closest / 2, 2, MOST_FRINGES), 0.25)
        search = {
            "fringe": counts / span,
            "decay_rate": np.array([0.5, 8]) / span,
            "start": np.arange(3) * np.pi / 3,
        }
        fit = fit_curve(signal, fringes, search)
        if "reduced_chi2" in fit.goodness:
            others = counts[np.abs(counts - fit.results["fringe"].value * span) > 1.5] / span
            with suppress(FitError):
                rival = fit_curve(signal, fringes, search | {"fringe": others})
                fit = _better(fit, rival, float(span), len(signal.x) - 5)
        if device is None and _beats(signal, fit, partial(fit_curve, shape=fringes, search=search)):
            objection = (
                "Two tones beat, so one fringe tells neither their frequency nor their decay."
            )
            fit = replace(fit, objection=objection)
        results = {name: fit.results[name] for name in ("fringe", "decay_rate")}
        if "drive" in data:
            fringe, stderr = results["fringe"]
            results["frequency"] = Estimate(data["drive"][0] + fringe, stderr)
            results["offset"] = Estimate(data["drive"][0] + fringe - data["expected"][0], stderr)
        place = {name: data[name][0] for name in ("felt", "shift") if name in data}
        return replace(fit, results=results, details={**fit.details, **place})

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        data = last_round(data)
        signal = Signal.of(data, "delay")
        phases = data.get("phase", np.zeros(len(signal.x)))
        for phase in np.unique(phases):
            own = Signal(signal.x[phases == phase], signal.y[phases == phase], None)
            draw_curve(axes, own, fit, "delay (µs)", 1e-6, phase=phase)

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        found = fit.results["frequency"].value
        return retuned(device, target, fit.details["felt"], found, fit.details["shift"])


def _beats(signal: Signal, fit: Fit, fit_fringes: Callable[[Signal], Fit]) -> bool:
    """Whether a second tone, near the first, explains much of what the fit leaves."""
    try:
        second = fit_fringes(replace(signal, y=signal.y - fit.details["curve"](signal.x)))
    except FitError:
        return False
    share = second.goodness["r_squared"] * (1 - fit.goodness["r_squared"])
    ratio = abs(second.results["fringe"].value / fit.results["fringe"].value)
    return share > SECOND_TONE and 0.5 < ratio < 2


def _better(one: Fit, other: Fit, span: float, freedom: int) -> Fit:
    best, rival = sorted((one, other), key=lambda fit: fit.goodness["reduced_chi2"])
    low, high = (fit.goodness["reduced_chi2"] for fit in (best, rival))
    distinct = abs(best.results["fringe"].value - rival.results["fringe"].value) * span > 1
    if distinct and (high - low) * freedom < UNRIVALLED * max(1, low):
        return replace(best, objection="Two frequencies fit about as well. Take more `points`.")
    return best
