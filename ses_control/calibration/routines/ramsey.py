"""A qubit's frequency from Ramsey fringes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.curve_fit import NoSignalError, Signal, draw_curve
from ses_control.calibration.fits.fringes import fit_fringes
from ses_control.calibration.routine import (
    Attempt,
    Estimate,
    Fit,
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
from ses_control.core.limits import MAX_DURATION
from ses_control.device import Changes, Device, Qubit
from ses_control.files.schema import Seconds
from ses_control.sequencer.shot import drive_pulse
from ses_control.setup import Setup
from ses_control.values.playback import Tone

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FRINGES = 3  # over the longest delay, if the qubit is where it is expected
REACH = 4.0  # over the π pulse's duration; further off, the pulses do not excite the qubit
SHORTEST = 5e-8  # of a sweep
FEWEST_POINTS = 36  # of a sweep that follows an unclear one


class Ramsey(QubitRoutine):
    """Uneven delays leave a fringe no alias, and three phases of the second pulse tell its sign.

    The fit tries every frequency at which the pulses reach the qubit, and accepts only one that has
    no rival. With a π pulse of 20 ns, the qubit may be about 70 MHz off.
    """

    units: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ("fringe", "second_fringe", "decay_rate", "frequency", "offset"), "Hz"
    )
    # A beat with a neighbour or a defect may take half. An alias explains far less.
    limits: ClassVar[Limits] = {"explained": (0.5, np.inf)}
    csv_columns: ClassVar[Mapping[str, Sequence[str]]] = DELAY_COLUMNS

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
            if number > 1 or self.points >= FEWEST_POINTS:
                return iter(())
            longest = self.longest
        unclear = [
            target
            for target, (_, fit, _) in attempts.items()
            if fit is None or fit.objection or fit.goodness.get("explained", 1) < least
        ]
        shorter = {"longest": longest, "points": max(self.points, FEWEST_POINTS)}
        return self.model_copy(update=shorter).acquire(setup, unclear, rng)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        data = last_round(data)
        reach = None if device is None or "phase" not in data else self.reach(device, target)
        try:
            fit = fit_fringes(Signal.of(data, "delay"), data.get("phase"), reach)
        except NoSignalError as error:
            far = " The pulses may not reach the qubit. Find it with spectroscopy." * bool(reach)
            raise NoSignalError(f"There is no fringe. {error}{far}") from None
        results = dict(fit.results)
        if "drive" in data:
            fringe, stderr = results["fringe"]
            results["frequency"] = Estimate(data["drive"][0] + fringe, stderr)
            results["offset"] = Estimate(data["drive"][0] + fringe - data["expected"][0], stderr)
        place = {name: data[name][0] for name in ("felt", "shift") if name in data}
        return replace(fit, results=results, details={**fit.details, **place})

    def reach(self, device: Device, target: str) -> float:
        return REACH / device.qubits[target].pi_duration

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        data = last_round(data)
        signal = Signal.of(data, "delay")
        if "phase" not in data:
            draw_curve(axes, signal, fit, "delay (µs)", 1e-6)
        for phase in np.unique(data.get("phase", [])):
            own = replace(signal.rows(data["phase"] == phase), stderr=None)
            draw_curve(axes, own, fit, "delay (µs)", 1e-6, phase=phase)

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        found = fit.results["frequency"].value
        return retuned(device, target, fit.details["felt"], found, fit.details["shift"])
