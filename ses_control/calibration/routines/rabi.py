"""The π pulse, from the oscillation with the pulse's amplitude."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.curve_fit import Signal, draw_curve, fit_curve
from ses_control.calibration.routine import Attempt, Fit, FitError, Point, Table, last_round
from ses_control.calibration.routines.single_qubit import Points, Pulses, QubitRoutine, uneven
from ses_control.core.arrays import FloatArray
from ses_control.device import Changes, Device, Qubit
from ses_control.files.schema import Number
from ses_control.sequencer.shot import drive_pulse
from ses_control.setup import Setup
from ses_control.values.playback import Tone

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TRUSTED = 1.5  # a result further than this factor from the guess may be an alias
OTHER_GUESSES = (4, 1 / 6, 16, 1 / 36)
LARGEST_GUESS = 1.0  # volts
CLEAR = 5  # standard errors


class Rabi(QubitRoutine):
    """A result far from the guess becomes the next round's guess, until two rounds agree."""

    units: ClassVar[Mapping[str, str]] = {"pi_amplitude": "V"}
    searches: ClassVar[bool] = True
    csv_columns: ClassVar[Mapping[str, Sequence[str]]] = {
        "amplitude": ("amplitude_v", "amp"),
        "signal": ("y", "population"),
    }

    turns: Number = Field(2.4, ge=1, le=20, description="Largest amplitude, in π pulses.")
    points: Points = 31

    def sweep(self, sample_rate: float) -> Iterator[Pulses]:
        def pulses(
            turn: float, qubit: Qubit, expected: float
        ) -> tuple[list[Tone], dict[str, float]]:
            pulse = drive_pulse(qubit, sample_rate, expected, turn=turn)
            return [pulse], {"amplitude": turn * qubit.pi_amplitude, "guess": qubit.pi_amplitude}

        return (partial(pulses, turn) for turn in self.turns * uneven(self.points))

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterator[Point]:
        guesses: dict[str, float] = {}
        for target, (data, fit, _) in attempts.items() if number <= len(OTHER_GUESSES) + 1 else ():
            tried = np.unique(data["guess"])
            if fit is None or fit.goodness.get("explained", 1) < self.limits["explained"][0]:
                others = np.minimum(data["guess"][0] * np.array(OTHER_GUESSES), LARGEST_GUESS)
                if untried := others[~np.isin(others, tried)].tolist():
                    guesses[target] = untried[0]
            elif fit.objection:
                # Less than half an oscillation only tells that the pulse is far too weak.
                most = min(OTHER_GUESSES[0] * data["guess"][-1], LARGEST_GUESS)
                guesses[target] = min(fit.results["pi_amplitude"].value, most)
        device = setup.device.updated({f"{q}.pi_amplitude": each for q, each in guesses.items()})
        return self.acquire(setup.with_device(device), list(guesses), rng)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        data = last_round(data)
        signal = Signal.of(data, "amplitude")
        largest = np.abs(signal.x).max()
        half_turns = np.arange(0.5, max(2, len(np.unique(signal.x)) / 2), 0.1)
        search = {"pi_amplitude": largest / half_turns}
        fit = fit_curve(signal, lambda x, pi_amplitude: np.cos(np.pi * x / pi_amplitude), search)
        if device is None:  # a lab's own sweep may run far into its amplifier's compression
            fit = _with_compression(signal, fit)
        found = fit.results["pi_amplitude"]
        fit = replace(fit, results={"pi_amplitude": found._replace(value=abs(found.value))})
        if "guess" in data and not 1 / TRUSTED < abs(found.value) / data["guess"][0] < TRUSTED:
            return replace(fit, objection="No two sweeps agree on the π pulse.")
        if "guess" in data and abs(found.value) > 1.2 * largest:
            return replace(fit, objection="The sweep ends short of a π pulse. Raise pi_duration.")
        return fit

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        draw_curve(axes, Signal.of(last_round(data), "amplitude"), fit, "amplitude (mV)", 1e-3)

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return {f"{target}.pi_amplitude": fit.results["pi_amplitude"].value}


def _with_compression(signal: Signal, linear: Fit) -> Fit:
    """The fit of a drive that grows as x − bend·x³, if the data clearly have such a bend."""
    largest, guess = np.abs(signal.x).max(), linear.results["pi_amplitude"].value

    def turns(x: FloatArray, pi_amplitude: float, bend: float) -> FloatArray:
        drive, pi = (each * (1 - bend * (each / largest) ** 2) for each in (x, pi_amplitude))
        return np.asarray(np.cos(np.pi * drive / pi))

    search = {"pi_amplitude": guess * np.linspace(0.85, 1, 7), "bend": np.linspace(0, 0.15, 7)}
    try:
        fit = fit_curve(signal, turns, search)
    except FitError:
        return linear
    bend, stderr = fit.results["bend"]
    return fit if bend > CLEAR * stderr else linear
