"""A qubit's frequency from Ramsey fringes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.curve_fit import Signal, draw_curve, fit_curve
from ses_control.calibration.routine import Attempt, Estimate, Fit, Limits, Point, Table, last_round
from ses_control.calibration.routines.coherence import DELAY_COLUMNS
from ses_control.calibration.routines.single_qubit import (
    Points,
    Pulses,
    QubitRoutine,
    Spacing,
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
NEAR = 20  # fringes, to either side, once the frequency is known
SEEN = 4.0  # standard errors, under which slow noise is taken as none; T2 has its error too
GOLDEN = (5**0.5 - 1) / 2


class Ramsey(QubitRoutine):
    """Uneven delays leave a fringe no alias, and three phases of the second pulse tell its sign."""

    units: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ("fringe", "decay_rate", "frequency", "offset"), "Hz"
    )
    # A beat with a neighbour or a defect may take half. An alias explains far less.
    limits: ClassVar[Limits] = {"explained": (0.5, np.inf)}
    csv_columns: ClassVar[Mapping[str, Sequence[str]]] = DELAY_COLUMNS

    longest: Seconds = Field(1.5e-6, ge=1e-7, le=MAX_DURATION, description="The longest delay.")
    points: Points = 60
    spacing: Spacing = 5e6

    def sweep(self, sample_rate: float) -> Iterator[Pulses]:
        def pulses(
            point: int, qubit: Qubit, expected: float
        ) -> tuple[list[Tone], dict[str, float]]:
            wait = round((point + point**2 * GOLDEN % 1) / self.points * self.longest * sample_rate)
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
        """Fringes that die or beat within a few points are sought at shorter delays."""
        least, longest = self.limits["explained"][0], self.longest / 5**number
        unclear = [
            target
            for target, (_, fit, _) in attempts.items()
            if (fit is None or fit.goodness.get("explained", 1) < least) and longest > SHORTEST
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


class SlowNoise(Ramsey):
    """Long fringes, under exp(−t/T2 − (2π·noise·t)²/2). The echo has measured T2 before."""

    units: ClassVar[Mapping[str, str]] = {"t2_star": "s", "frequency_noise": "Hz"}
    csv_columns: ClassVar[Mapping[str, Sequence[str]]] = {}

    longest: Seconds = Field(8e-6, ge=1e-7, le=MAX_DURATION, description="The longest delay.")
    points: Points = 36

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        data = last_round(data)
        signal, rate = Signal.of(data, "delay"), 1 / (device.qubits[target].t2 or np.inf)
        span = signal.x.max()

        def fringes(
            x: FloatArray, fringe: float, variance: float, start: float,
            phase: FloatArray | float = data["phase"],
        ) -> FloatArray:  # fmt: skip
            envelope = np.exp(-rate * x - variance * (2 * np.pi * x) ** 2 / 2)
            return np.asarray(envelope * np.cos(2 * np.pi * fringe * x + start - phase))

        search = {
            "fringe": (FRINGES + np.arange(-NEAR, NEAR, 0.25)) / span,
            "variance": np.array([0.1, 1]) ** 2 / span**2,
            "start": np.arange(3) * np.pi / 3,
        }
        fit = fit_curve(signal, fringes, search)
        variance, stderr = fit.results["variance"]
        noise, most = np.sqrt(max(variance, 0) + np.array([0, stderr])).tolist()
        # Where rate·t + (2π·noise·t)²/2 = 1.
        longer, shorter = (
            2 / max(rate + math.hypot(rate, 8**0.5 * np.pi * each), 1e-3 / span)
            for each in (noise, most)
        )
        results = {
            "t2_star": Estimate(longer, longer - shorter),
            "frequency_noise": Estimate(noise if variance > SEEN * stderr else 0.0, most - noise),
        }
        return replace(fit, results=results)

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return {f"{target}.frequency_noise": fit.results["frequency_noise"].value}
