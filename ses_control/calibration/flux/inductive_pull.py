"""The pull of an inductive coupler, which follows its g."""

from typing import Any

import numpy as np

from ses_control.calibration.flux.levels import range_of
from ses_control.calibration.flux.pulled_lines import LINE_ERROR, PulledLines
from ses_control.calibration.flux.pulls import Pull
from ses_control.core.arrays import FloatArray, IntArray
from ses_control.device import Changes, Device
from ses_control.device.curves import Sine


class InductivePull(Pull):
    """A gmon, centred on its weak peak: g ∝ cos δ/(1 + r·cos δ) at the flux δ + r·sin δ.

    It shifts each qubit by about g, so the mean of the two shifts is taken as g. Last comes r.
    """

    smooth = np.inf
    away, wider = 1.5e9, 2.4  # its g may be hundreds of MHz, which would mix them fully
    # A π pulse that was found with them mixed may be 2π for the qubit alone, and hide its line.
    turn = 0.6

    def __init__(self, device: Device, coupler: str) -> None:
        super().__init__(device, coupler)
        part = device.couplers[coupler]
        design = part.curve if isinstance(part.curve, Sine) else part
        self.period, size = design.period, abs(design.strength)
        self.shapes = np.array(
            [[by * size, by * size, r] for by in (1.2, -1.2, 0.7, -0.7) for r in (0.25, 0.55)]
        )
        self.widths = np.array([0.4 * size, 0.4 * size, 0.2])

    def shift(
        self, numbers: FloatArray, volts: FloatArray, end: IntArray, at: FloatArray
    ) -> FloatArray:
        flux = 2 * np.pi * (volts - numbers[..., :1]) / numbers[..., 1:2]
        r, junction = numbers[..., 4:5].clip(-0.9, 0.9), flux.copy()
        for _ in range(8):
            step = (junction + r * np.sin(junction) - flux) / (1 + r * np.cos(junction))
            junction = junction - step.clip(-0.6, 0.6)
        size = np.where(end, numbers[..., 3:4], numbers[..., 2:3])
        return np.asarray(size * np.cos(junction) / (1 + r * np.cos(junction)))

    def misses(
        self, numbers: FloatArray, lines: PulledLines, at: FloatArray, slack: float
    ) -> FloatArray:
        """The other qubit, though far below, still repels this one."""
        own, other = (
            self.shift(numbers, lines.volts, end, at) for end in (lines.end, 1 - lines.end)
        )
        half = (self.away + own - other) / 2
        repelled = np.hypot(half, (own + other) / 2) - half
        missed = lines.frequency - at - own - repelled
        return np.asarray(missed / np.hypot(LINE_ERROR, slack * self.widths[0] / 2))

    def travel(self, numbers: FloatArray) -> FloatArray:
        places, couplings = self._branch(numbers)
        low, high = range_of(self.device, self.coupler)
        order = np.argsort(couplings)
        found = np.interp([np.clip(0, low, high), low, high], couplings[order], places[order])
        return np.append(found, [-0.1, 0.6])

    def changes(self, numbers: FloatArray) -> Changes:
        (off, *ends), mean = self.travel(numbers)[:3], numbers[2:4].mean()
        first, last = np.sort(off + 1.2 * (np.array(ends) - off)).clip(0.02, 0.48)
        knots = np.linspace(first, last, 11)
        knots = knots if numbers[1] > 0 else knots[::-1]
        curve: dict[str, Any] = {
            "kind": "table",
            "offset": float(numbers[0] + numbers[1] * off),
            "volts": (numbers[1] * (knots - off)).tolist(),
            "coupling": np.interp(knots, *self._branch(numbers)).tolist(),
        }
        ratios = zip(("first", "second"), (numbers[2:4] / mean).tolist(), strict=True)
        shifts = {f"{self.coupler}.shift_ratio_{end}": ratio for end, ratio in ratios}
        return {f"{self.coupler}.curve": curve, f"{self.coupler}.correction": None, **shifts}

    def _branch(self, numbers: FloatArray) -> tuple[FloatArray, FloatArray]:
        """From the weak peak to the strong one: periods, and g."""
        junction, r = np.linspace(0, np.pi, 400), np.clip(numbers[4], -0.9, 0.9)
        couplings = numbers[2:4].mean() * np.cos(junction) / (1 + r * np.cos(junction))
        return (junction + r * np.sin(junction)) / (2 * np.pi), couplings
