"""Frequency noise that differs from shot to shot, from the Gaussian decay of Ramsey fringes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.fits.conclusion import plain_fit
from ses_control.calibration.fits.evidence import check_significant, contenders, flat
from ses_control.calibration.fits.fringes import frequencies, tones, unless_rivalled
from ses_control.calibration.fits.signal import Signal
from ses_control.calibration.fits.solution import check_enough, valleys
from ses_control.calibration.routine import (
    Estimate,
    Fit,
    Table,
    last_round,
)
from ses_control.calibration.routines.ramsey import Ramsey
from ses_control.calibration.routines.single_qubit import (
    Points,
)
from ses_control.core.limits import MAX_DURATION
from ses_control.device import Changes, Device
from ses_control.files.schema import Seconds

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

        check_enough(signal, 5)
        terms = partial(tones, decay_rate=rate, first=0.0, phase=data["phase"])
        tried = frequencies(signal, self.reach(device, target))
        search = {"fringe": tried, "variance": np.array([0.1, 1]) ** 2 / span**2}
        best, *others = contenders(valleys(signal, terms, search), "fringe")
        check_significant(best, flat(best), len(tried))
        fit = unless_rivalled(plain_fit(best), best, others)
        variance, stderr = fit.results["variance"]
        least, noise, most = np.sqrt(
            np.maximum(variance + np.array([-1, 0, 1]) * stderr, 0)
        ).tolist()
        most = max(most, math.sqrt(stderr))
        # Where rate·t + (2π·noise·t)²/2 = 1.
        longest, time, shortest = (
            2 / max(rate + math.hypot(rate, 8**0.5 * np.pi * each), 1e-3 / span)
            for each in (least, noise, most)
        )
        seen = variance > SEEN * stderr
        results = {
            "t2_star": Estimate(time, max(longest - time, time - shortest)),
            "frequency_noise": Estimate(noise, noise - least) if seen else Estimate(0.0, most),
        }
        return replace(fit, results=results)

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return {f"{target}.frequency_noise": fit.results["frequency_noise"].value}
