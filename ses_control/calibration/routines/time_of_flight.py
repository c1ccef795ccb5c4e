"""The time from a readout tone to its return."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.routine import (
    CHIP,
    Attempt,
    Estimate,
    Fit,
    Limits,
    Point,
    Routine,
    Rows,
    Table,
)
from ses_control.calibration.routines.single_qubit import Points, Shots
from ses_control.core.arrays import ComplexArray
from ses_control.device import Changes, Device
from ses_control.files.schema import Seconds
from ses_control.sequencer.shot import assemble_shot
from ses_control.setup import Setup

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CLOCK = 4e-9  # delays are whole multiples of this, which every sequencer can play
CLEARLY_BETTER = 50.0  # the fall in χ² from a level line
NOT_HEARD = "No tone comes back"


class TimeOfFlight(Routine):
    """The window slides over the tones, and what it integrates rises and falls as a triangle.

    The result is in steps of 4 ns. A backend that ignores the delay keeps its value.
    """

    scope = "chip"
    units: ClassVar[Mapping[str, str]] = {"time_of_flight": "s"}
    limits: ClassVar[Limits] = {"explained": (0.8, np.inf)}

    longest: Seconds = Field(800e-9, ge=1e-7, le=3e-6, description="The longest delay.")
    points: Points = 21
    shots: Shots = 500

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        def read(delay: float, iq: ComplexArray) -> dict[str, Rows]:
            # The power of all tones, less what noise adds to the square of a mean.
            noise = iq.var(axis=0, dtype=complex).real / len(iq)
            power = (np.abs(iq.mean(axis=0, dtype=complex)) ** 2 - noise).sum()
            row = {"signal": np.sqrt(max(power, 0)), "stderr": np.sqrt(noise.mean() / 2)}
            return {CHIP: {"delay": delay, "window": setup.timing.readout, **row}}

        for delay in CLOCK * np.round(np.linspace(0, self.longest, self.points) / CLOCK):
            delayed = setup.with_device(setup.device.updated({"time_of_flight": delay}))
            yield Point(assemble_shot(delayed, {}, 0), self.shots, partial(read, delay))

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterator[Point]:
        fit = attempts[CHIP].fit
        if number == 1 and fit is not None and (fit.objection or not fit.details["heard"]):
            longer = {"longest": 3 * self.longest, "points": 2 * self.points}
            yield from self.model_copy(update=longer).acquire(setup, [CHIP], rng)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        delays, window = data["delay"], data["window"][0]
        noise = max(data["stderr"].mean(), 1e-4 * data["signal"].max(), 1e-15)
        signal = data["signal"] / noise
        flights = np.arange(-window / 2, delays.max() + window / 2, CLOCK / 4)
        triangles = np.maximum(0, 1 - np.abs(delays - flights[:, None]) / window)
        heights = triangles @ signal / np.maximum((triangles**2).sum(axis=1), 1e-12)
        chi2 = ((heights[:, None] * triangles - signal) ** 2).sum(axis=1)
        best, flat, freedom = int(chi2.argmin()), len(signal) * signal.var(), len(signal) - 2
        details = {"heard": signal.max() > 10, "fitted": noise * heights[best] * triangles[best]}
        if flat - chi2[best] < CLEARLY_BETTER:
            cause = "The signal does not depend on the delay" if details["heard"] else NOT_HEARD
            return Fit({}, {}, details, notes=[f"{cause}, so time_of_flight stays as it is."])
        reduced = chi2[best] / freedom
        spread = np.ptp(flights[chi2 <= chi2[best] + max(1, reduced)]) / 2 + CLOCK / 8
        fit = Fit(
            {"time_of_flight": Estimate(float(flights[best]), float(spread))},
            {"reduced_chi2": reduced, "explained": min(1, (flat - chi2[best]) / (flat - freedom))},
            details,
        )
        if flights[best] > 0.85 * delays.max():
            return replace(fit, objection="The signal still rises at the end. Raise `longest`.")
        if flights[best] < -3 * max(spread, CLOCK):
            return replace(fit, notes=["The backend's own delay is already too long. Lower it."])
        return fit

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        order = np.argsort(data["delay"])
        nanoseconds = 1e9 * data["delay"][order]
        axes.plot(nanoseconds, 1e3 * data["signal"][order], ".")
        if fit is not None and fit.results:
            axes.plot(nanoseconds, 1e3 * fit.details["fitted"][order], lw=1, c="C0")
        axes.set(xlabel="delay of the window (ns)", ylabel="all tones (mV)")

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return {name: CLOCK * max(0, round(at / CLOCK)) for name, (at, _) in fit.results.items()}
