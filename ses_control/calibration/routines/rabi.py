"""The π pulse, from the oscillation with the pulse's amplitude."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.curve_fit import Signal, draw_curve
from ses_control.calibration.fits.conclusion import objecting
from ses_control.calibration.fits.oscillation import FURTHEST, fit_oscillation
from ses_control.calibration.routine import Attempt, Fit, Point, Table, last_round
from ses_control.calibration.routines.single_qubit import (
    SIGNAL_HEADERS,
    Points,
    Pulses,
    QubitRoutine,
    uneven,
)
from ses_control.device import Changes, Device, Qubit
from ses_control.files.schema import Number
from ses_control.sequencer.shot import drive_pulse
from ses_control.setup import Setup
from ses_control.values.playback import Tone

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TRUSTED = 1.5  # a result further than this factor from the guess may be an alias
OTHER_GUESSES = (4, 1 / 6, 16, 1 / 36)
MOST_RETRIES = len(OTHER_GUESSES) + 2  # then one to confirm, and one with more shots
LARGEST_GUESS = 1.0  # volts
LADDER = 0.5 ** np.arange(5, 0, -1)  # in π pulses
FEWEST = 8  # points beside those
MOST_MISS = 0.3  # of the contrast, beyond the noise


class Rabi(QubitRoutine):
    """A result far from the guess becomes the next round's guess, until two rounds agree.

    Five of its points, of which it takes at least 13, lie from 1/32 to 1/2 of the guess. If the
    result is an alias or a harmonic, one of those turns the qubit much further than the fit says.
    If it finds nothing, it tries from 1/36 to 16 times the guess. A result that is near the guess
    and still in doubt is measured again with four times the shots.
    """

    units: ClassVar[Mapping[str, str]] = {"pi_amplitude": "V"}
    searches: ClassVar[bool] = True
    csv_columns: ClassVar[Mapping[str, Sequence[str]]] = {
        "amplitude": ("amplitude_v", "amp", "drive amplitude", "pulse amplitude"),
        "signal": SIGNAL_HEADERS,
    }

    turns: Number = Field(2.4, ge=1, le=20, description="Largest amplitude, in π pulses.")
    points: Points = 31

    def sweep(self, sample_rate: float) -> Iterator[Pulses]:
        def pulses(
            turn: float, qubit: Qubit, expected: float
        ) -> tuple[list[Tone], dict[str, float]]:
            pulse = drive_pulse(qubit, sample_rate, expected, turn=turn)
            return [pulse], {"amplitude": turn * qubit.pi_amplitude, "guess": qubit.pi_amplitude}

        turns = np.union1d(self.turns * uneven(max(self.points - len(LADDER), FEWEST)), LADDER)
        return (partial(pulses, turn) for turn in turns)

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterator[Point]:
        guesses: dict[str, float] = {}
        faint = []
        for target, (data, fit, _) in attempts.items() if number <= MOST_RETRIES else ():
            tried = np.unique(data["guess"])
            if fit is None or fit.goodness.get("explained", 1) < self.limits["explained"][0]:
                others = np.minimum(data["guess"][0] * np.array(OTHER_GUESSES), LARGEST_GUESS)
                if untried := others[~np.isin(others, tried)].tolist():
                    guesses[target] = untried[0]
            elif fit.objection:
                # Less than half an oscillation only tells that the pulse is far too weak.
                most = min(OTHER_GUESSES[0] * data["guess"][-1], LARGEST_GUESS)
                guesses[target] = min(found := fit.results["pi_amplitude"].value, most)
                if _agrees(found, data["guess"][-1]):
                    faint.append(target)
        device = setup.device.updated({f"{q}.pi_amplitude": each for q, each in guesses.items()})
        points = max(self.points, round(4 * self.turns), 21)
        far = [target for target in guesses if target not in faint]
        for names, shots in ((far, self.shots), (faint, 4 * self.shots)):
            again = self.model_copy(update={"points": points, "shots": shots})
            yield from again.acquire(setup.with_device(device), names, rng)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        data = last_round(data)
        signal = Signal.of(data, "amplitude")
        if "guess" not in data:
            return fit_oscillation(signal)
        guess = data["guess"][0]
        fit = fit_oscillation(signal, least=guess * LADDER[0])
        found = fit.results["pi_amplitude"].value
        if found > FURTHEST * signal.x.max():
            return objecting(fit, "The sweep ends short of a π pulse. Raise pi_duration.")
        if not _agrees(found, guess):
            return objecting(fit, "No two sweeps agree on the π pulse.")
        misses = np.abs(signal.y - fit.details["curve"](signal.x)) - 4 * data["stderr"]
        if misses[signal.x < found].max(initial=0) > MOST_MISS * 2 * abs(fit.details["amplitude"]):
            return objecting(fit, "A weaker pulse already turns the qubit, so this is an alias.")
        return fit

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        draw_curve(axes, Signal.of(last_round(data), "amplitude"), fit, "amplitude (mV)", 1e-3)

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return {f"{target}.pi_amplitude": fit.results["pi_amplitude"].value}


def _agrees(found: float, guess: float) -> bool:
    return 1 / TRUSTED < found / guess < TRUSTED
