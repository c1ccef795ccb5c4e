"""The π pulse, from the oscillation with the pulse's amplitude."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.curve_fit import Signal, draw_curve, fit_curve
from ses_control.calibration.routine import Fit, Table
from ses_control.calibration.routines.single_qubit import Points, Pulses, QubitRoutine
from ses_control.device import Changes, Device, Qubit
from ses_control.files.schema import Number
from ses_control.sequencer.shot import drive_pulse
from ses_control.values.playback import Tone

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Rabi(QubitRoutine):
    units: ClassVar[Mapping[str, str]] = {"pi_amplitude": "V"}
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
            return [pulse], {"amplitude": turn * qubit.pi_amplitude}

        return (partial(pulses, turn) for turn in np.linspace(0, self.turns, self.points))

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        signal = Signal.of(data, "amplitude")
        half_turns = np.arange(0.5, max(2, len(np.unique(signal.x)) / 2), 0.1)
        search = {"pi_amplitude": np.abs(signal.x).max() / half_turns}
        return fit_curve(signal, lambda x, pi_amplitude: np.cos(np.pi * x / pi_amplitude), search)

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        draw_curve(axes, Signal.of(data, "amplitude"), fit, "amplitude (mV)", 1e-3)

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return {f"{target}.pi_amplitude": fit.results["pi_amplitude"].value}
