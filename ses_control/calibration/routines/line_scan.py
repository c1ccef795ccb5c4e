"""A pulse at frequencies around the expected one, and the line that it shows."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field

from ses_control.calibration.fits.line import line_fit, solve_line
from ses_control.calibration.fits.signal import Signal
from ses_control.calibration.routine import Fit, Table
from ses_control.calibration.routines.single_qubit import Points, Pulses, QubitRoutine
from ses_control.core.arrays import BoolArray
from ses_control.core.errors import InputError
from ses_control.device import Device, Qubit
from ses_control.files.schema import Hertz, Number
from ses_control.files.units import show
from ses_control.sequencer.shot import drive_pulse
from ses_control.values.playback import Tone

SHAPE_ERROR = 0.01  # of its height: how far the line of a sin² pulse is from a Gaussian
WIDEST = 2e9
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
    return Signal.of(data, "frequency").averaged()


def fit_line(data: Table, kept: BoolArray | None = None) -> Fit:
    """The readout tone stays where it is during the scan, so the baseline is level.

    `kept` picks the points of `line_signal` that count. The others are still drawn.
    """
    signal = line_signal(data)
    if signal.stderr is not None:
        signal = replace(signal, stderr=np.hypot(signal.stderr, SHAPE_ERROR * np.ptp(signal.y)))
    fit = line_fit(solve_line(signal if kept is None else signal.rows(kept), level=True))
    return replace(fit, details={**fit.details, "signal": signal})
