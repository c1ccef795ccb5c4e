"""Frequency noise that differs from shot to shot, from the Gaussian decay of Ramsey fringes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.curve_fit import Signal, fit_curve
from ses_control.calibration.routine import (
    Estimate,
    Fit,
    Table,
    last_round,
)
from ses_control.calibration.routines.ramsey import FRINGES, Ramsey
from ses_control.calibration.routines.single_qubit import (
    Points,
)
from ses_control.core.arrays import FloatArray
from ses_control.core.limits import MAX_DURATION
from ses_control.device import Changes, Device
from ses_control.files.schema import Seconds

NEAR = 20  # fringes, to either side, once the frequency is known
SEEN = 4.0  # standard errors, under which slow noise is taken as none; T2 has its error too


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
