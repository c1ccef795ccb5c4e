"""A flux line described by the digital filter that corrects it."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ses_control.core.arrays import FloatArray
from ses_control.device.kinds import Filter, Numbers, Prior
from ses_control.files.schema import Number, Seconds


class Fir(Filter):
    """The line that a lab's digital filter corrects: 1/Σ c_k·z^(−k), with c the `coefficients`.

    Each of `feedback` is a further stage y[k] = x[k] + a·y[k − 1] of that correction.

    `[1]` does nothing, and taps that do not sum to 1 change the gain for pulses.
    """

    kind: Literal["fir"] = "fir"
    coefficients: tuple[Number, ...] = Field(min_length=1, max_length=512)
    feedback: tuple[Annotated[Number, Field(gt=-1, le=1)], ...] = ()
    tap_time: Seconds = Field(1e-9, ge=1e-11, le=1e-6)

    NUMBERS: ClassVar = {"coefficients": Prior(0.01), "feedback": None, "tap_time": None}

    @model_validator(mode="after")
    def _corrects_a_line(self) -> Self:
        # Slow stages of feedback come with roots so close to 1 that rounding moves them past it.
        largest = 1 + (1e-4 if self.feedback else 1e-9)
        if self.coefficients[0] <= 0 or (np.abs(np.roots(self.coefficients)) > largest).any():
            raise ValueError(
                "No line is corrected by these taps: their inverse would grow without bound. Give "
                "the correction's taps from its largest on, and put a shift in time into `delay`."
            )
        return self

    @classmethod
    def area(cls, p: Numbers, times: FloatArray) -> FloatArray:
        return np.array([cls._area(p, part, times, 1) for part in range(len(p["tap_time"]))])

    @classmethod
    def slopes(cls, p: Numbers, times: FloatArray) -> dict[str, FloatArray]:
        lags = p["tap_time"] * np.arange(p["coefficients"].shape[1])
        areas = [cls._area(p, part, times - own[:, None], 2) for part, own in enumerate(lags)]
        return {"coefficients": -np.array(areas)}

    @staticmethod
    def _area(p: Numbers, part: int, times: FloatArray, divisions: int) -> FloatArray:
        from scipy.signal import lfilter  # slow to import, and most lines never need it

        tap_time = p["tap_time"][part, 0]
        step = np.ones(int(times.max() / tap_time) + 1)
        for pole in p["feedback"][part] if "feedback" in p else ():
            step = lfilter([1, -pole], [1], step)
        for _ in range(divisions):
            step = lfilter([1], p["coefficients"][part], step)
        area = tap_time * np.r_[0, np.cumsum(step)]
        return np.asarray(np.interp(times, tap_time * np.arange(len(area)), area))
