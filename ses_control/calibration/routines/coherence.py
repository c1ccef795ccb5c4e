"""Decays: T1, and the echo's T2.

Qubits at one frequency swap through the smallest residual coupling in such times, so these
routines park them a little apart.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.curve_fit import Signal, draw_curve
from ses_control.calibration.fits.decay import fit_decay, fit_echo
from ses_control.calibration.routine import Attempt, Fit, Point, Table
from ses_control.calibration.routines.single_qubit import (
    SIGNAL_HEADERS,
    Points,
    Pulses,
    QubitRoutine,
    Spacing,
)
from ses_control.core.limits import MAX_DURATION
from ses_control.device import Changes, Device, Qubit
from ses_control.files.schema import Seconds
from ses_control.sequencer.shot import drive_pulse
from ses_control.setup import Setup
from ses_control.values.playback import Tone

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DELAY_COLUMNS = {
    "delay": ("delay_s", "time", "t", "tau", "wait", "wait time", "delay time", "idle time"),
    "signal": SIGNAL_HEADERS,
}
WIDENING = 5
MOST_FOLLOW_UPS = 2


class _Decay(QubitRoutine):
    csv_columns: ClassVar[Mapping[str, Sequence[str]]] = DELAY_COLUMNS
    turns: ClassVar[Sequence[complex]]
    """The pulses, in units of π, which share the delay out evenly between them."""

    spacing: Spacing = 10e6
    longest: Seconds = Field(ge=1e-8, le=MAX_DURATION, description="The longest delay.")
    points: Points = 25

    def sweep(self, sample_rate: float) -> Iterator[Pulses]:
        waits = len(self.turns) - 1

        def pulses(wait: int, qubit: Qubit, expected: float) -> tuple[list[Tone], dict[str, float]]:
            tones: list[Tone] = []
            for turn in self.turns:
                start = tones[-1].stop + wait if tones else 0
                tones.append(drive_pulse(qubit, sample_rate, expected, start, turn))
            return tones, {"delay": waits * wait / sample_rate}

        delays = np.linspace(0, self.longest, self.points)
        return (partial(pulses, round(delay * sample_rate / waits)) for delay in delays)

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterator[Point]:
        """Shorter delays where the decay is over at once, and longer where it has not ended."""
        shorter, longer = [], []
        for target, (data, fit, _) in attempts.items() if number <= MOST_FOLLOW_UPS else ():
            delays = np.unique(data["delay"])
            time = None if fit is None else next(iter(fit.results.values())).value
            if time is None or time < 1.5 * delays[1]:
                shorter.append(target)
            if (time is None or time > delays[-1]) and delays[-1] < 0.99 * MAX_DURATION:
                longer.append(target)
        for targets, factor in ((shorter, 1 / WIDENING), (longer, WIDENING)):
            longest = np.clip(self.longest * factor**number, 1e-7, MAX_DURATION)
            yield from self.model_copy(update={"longest": longest}).acquire(setup, targets, rng)

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        draw_curve(axes, Signal.of(data, "delay"), fit, "delay (µs)", 1e-6)


class T1(_Decay):
    """The decay after a π pulse. If it finds none, it tries up to 25 times shorter or longer."""

    units: ClassVar[Mapping[str, str]] = {"t1": "s"}
    # The empty second pulse is where the readout begins.
    turns: ClassVar[Sequence[complex]] = (1, 0)

    longest: Seconds = Field(120e-6, ge=1e-8, le=MAX_DURATION, description="The longest delay.")

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        return fit_decay(Signal.of(data, "delay"), "t1")

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        t1, t2 = fit.results["t1"].value, device.qubits[target].t2
        # A T2 from the data sheet or from yesterday cannot stand above the new limit.
        return {f"{target}.t1": t1} | ({f"{target}.t2": 2 * t1} if t2 and t2 > 2 * t1 else {})


class Echo(_Decay):
    """The time in which an echo falls to 1/e. It looks further as `t1` does."""

    units: ClassVar[Mapping[str, str]] = {"t2": "s"}
    turns: ClassVar[Sequence[complex]] = (0.5, 1j, 0.5)

    longest: Seconds = Field(70e-6, ge=1e-8, le=MAX_DURATION, description="The longest delay.")

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        return fit_echo(Signal.of(data, "delay"))

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        (t2, stderr), ceiling = fit.results["t2"], 2 * (device.qubits[target].t1 or math.inf)
        # Within its error bar of 2·T1, the qubit is limited by decay. Further above, the Device
        # refuses the value and the fit is rejected.
        return {f"{target}.t2": min(t2, ceiling) if t2 - 3 * stderr < ceiling else t2}
