"""The analogue filters that a flux line is a cascade of."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ses_control.core.arrays import FloatArray
from ses_control.device.kinds import Filter, Numbers, Prior
from ses_control.files.schema import Hertz, Number, Seconds

LONGEST_TAU = 1.0


def _in_seconds(value: object) -> object:
    if isinstance(value, int | float) and value > LONGEST_TAU:
        raise ValueError(
            f"A bare number is in seconds: did you mean {value:g} ns? To paste filters with "
            "their own units, put them under `qibolab:` or `quam:`."
        )
    return value


Tau = Annotated[Seconds, Field(ge=1e-11, le=LONGEST_TAU), BeforeValidator(_in_seconds)]
Share = Annotated[Number, Field(gt=-1, lt=10)]

AMPLITUDE = Prior(0.03, bounds=(-0.6, 0.6))
TAU = Prior(0.8, by_factors=True, bounds=(2e-10, LONGEST_TAU))


class Cable(Filter):
    """A line's own keys: after `delay`, 1 + tail·exp(−t/tail_time) − (1 + tail)·exp(−t/rise)."""

    NUMBERS: ClassVar = {
        "delay": Prior(0.7e-9),
        "bandwidth": Prior(0.1, by_factors=True),
        "tail": Prior(0.06, bounds=(-0.45, 0.45)),
        "tail_time": Prior(0.8, by_factors=True, bounds=(1.5e-9, 5e-5)),
    }

    @staticmethod
    def rise(p: Numbers) -> FloatArray:
        # An unlimited bandwidth gets a rise far too short to matter, and needs no special case.
        return np.maximum(1 / (2 * np.pi * p["bandwidth"]), 1e-21)

    @classmethod
    def area(cls, p: Numbers, times: FloatArray) -> FloatArray:
        since, tail = np.maximum(times - p["delay"], 0), p["tail"]
        return (
            since + tail * _decay(since, p["tail_time"]) - (1 + tail) * _decay(since, cls.rise(p))
        )

    @classmethod
    def slopes(cls, p: Numbers, times: FloatArray) -> dict[str, FloatArray]:
        since, tail = np.maximum(times - p["delay"], 0), p["tail"]
        slow, fast = p["tail_time"], cls.rise(p)
        settled, risen = _decay(since, slow), _decay(since, fast)
        return {
            "delay": tail * settled / slow - (1 + tail) * risen / fast,
            "bandwidth": (1 + tail) * _decay_slope(since, fast) * fast / p["bandwidth"],
            "tail": settled - risen,
            "tail_time": tail * _decay_slope(since, slow),
        }


class Exponential(Filter):
    """A step arrives as 1 + amplitude·exp(−t/tau)."""

    kind: Literal["exp"] = "exp"
    amplitude: Share
    tau: Tau

    NUMBERS: ClassVar = {"amplitude": AMPLITUDE, "tau": TAU}

    @classmethod
    def area(cls, p: Numbers, times: FloatArray) -> FloatArray:
        return times + p["amplitude"] * _decay(times, p["tau"])

    @classmethod
    def slopes(cls, p: Numbers, times: FloatArray) -> dict[str, FloatArray]:
        return {
            "amplitude": _decay(times, p["tau"]),
            "tau": p["amplitude"] * _decay_slope(times, p["tau"]),
        }


class ExponentialSum(Filter):
    """A step arrives as gain + Σ amplitude·exp(−t/tau)."""

    kind: Literal["exp_sum"] = "exp_sum"
    amplitudes: tuple[Share, ...] = Field(min_length=1, max_length=64)
    taus: tuple[Tau, ...]
    gain: Number = Field(1.0, ge=0, le=10)

    NUMBERS: ClassVar = {"amplitudes": AMPLITUDE, "taus": TAU, "gain": None}

    @model_validator(mode="after")
    def _can_be_undone(self) -> Self:
        if len(self.taus) != len(self.amplitudes):
            raise ValueError(
                f"There are {len(self.amplitudes)} amplitudes and {len(self.taus)} taus. "
                "Give one tau for each amplitude."
            )
        # The inverse has the poles of diag(−1/τ) + 1·(a/τ)ᵀ/start, which must not grow.
        start, rates = self.gain + sum(self.amplitudes), 1 / np.array(self.taus)
        if start <= 0.01 or (
            np.linalg.eigvals(rates * self.amplitudes / start - np.diag(rates)).real.max() > 1
        ):
            raise ValueError(
                "No waveform can undo these exponentials, since together they cancel or reverse "
                "a step. Check their amplitudes and the gain."
            )
        return self

    @classmethod
    def area(cls, p: Numbers, times: FloatArray) -> FloatArray:
        terms = p["amplitudes"][..., None] * _decay(times, p["taus"][..., None])
        return np.asarray(p["gain"] * times + terms.sum(axis=1))

    @classmethod
    def slopes(cls, p: Numbers, times: FloatArray) -> dict[str, FloatArray]:
        taus = p["taus"][..., None]
        return {
            "amplitudes": _decay(times, taus),
            "taus": p["amplitudes"][..., None] * _decay_slope(times, taus),
        }


class Reflection(Filter):
    """An echo of `amplitude` follows after `delay`. A step still ends at 1.

    Until then it is 1/(1 + amplitude).
    """

    kind: Literal["reflection"] = "reflection"
    amplitude: Number = Field(gt=-0.9, lt=0.9)
    delay: Seconds = Field(gt=0, le=1e-5)

    NUMBERS: ClassVar = {"amplitude": AMPLITUDE, "delay": Prior(1e-9, bounds=(1e-10, 1e-5))}

    @classmethod
    def area(cls, p: Numbers, times: FloatArray) -> FloatArray:
        return times - p["amplitude"] / (1 + p["amplitude"]) * np.minimum(times, p["delay"])

    @classmethod
    def slopes(cls, p: Numbers, times: FloatArray) -> dict[str, FloatArray]:
        return {
            "amplitude": -np.minimum(times, p["delay"]) / (1 + p["amplitude"]) ** 2,
            "delay": -p["amplitude"] / (1 + p["amplitude"]) * (times > p["delay"]),
        }


class LowPass(Filter):
    """A further pole, which rounds the edge: 1 − exp(−2π·bandwidth·t)."""

    kind: Literal["lowpass"] = "lowpass"
    bandwidth: Hertz = Field(ge=1e6, le=1e12)

    NUMBERS: ClassVar = {"bandwidth": Prior(0.5, by_factors=True, bounds=(1e6, 1e12))}

    @classmethod
    def area(cls, p: Numbers, times: FloatArray) -> FloatArray:
        return times - _decay(times, Cable.rise(p))

    @classmethod
    def slopes(cls, p: Numbers, times: FloatArray) -> dict[str, FloatArray]:
        rise = Cable.rise(p)
        return {"bandwidth": _decay_slope(times, rise) * rise / p["bandwidth"]}

    @classmethod
    def sampled(cls, p: Numbers, period: float, count: int) -> tuple[FloatArray, FloatArray]:
        """Exact at the end of each sample: undoing the means over samples would ring."""
        rise = Cable.rise(p)
        kept = np.exp(-period / rise)
        return (1 - kept) * kept ** np.arange(count), (rise - period * kept / (1 - kept))[:, 0]


def _decay(times: FloatArray, tau: FloatArray) -> FloatArray:
    """The area under exp(−t/tau)."""
    return -tau * np.expm1(-times / tau)


def _decay_slope(times: FloatArray, tau: FloatArray) -> FloatArray:
    """Its derivative by tau."""
    gone = -np.expm1(-times / tau)
    return np.asarray(gone - times / tau * (1 - gone))
