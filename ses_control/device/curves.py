"""The closed forms of a qubit's curve and of a coupler's. Volts count from their origin."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ses_control.core.arrays import FloatArray
from ses_control.device.kinds import Curve, Numbers, Outputs, Prior
from ses_control.files.schema import Hertz, Model, Number, Volts
from ses_control.files.units import show

Microwave = Annotated[Hertz, Field(ge=1e8, le=1e11)]


class ArcKeys(Model):
    max_frequency: Microwave = Field(6e9, description="At the sweet spot.")
    anharmonicity: Hertz = Field(-250e6, ge=-2e9, le=-1e6)
    sweet_spot: Volts = Field(-0.6, ge=-20, le=20, description="Bias at the top of the arc.")
    flux_period: Volts = Field(
        4.0, ge=-100, le=100, description="Per flux quantum; negative parks below the top."
    )
    asymmetry: Number = Field(0.0, ge=0, lt=1, description="Of the SQUID's two junctions.")

    @model_validator(mode="after")
    def _has_a_period(self) -> Self:
        if self.flux_period == 0:
            raise ValueError("flux_period is 0 V. Give the volts per flux quantum.")
        return self


class Arc(Curve, ArcKeys):
    """A transmon: f = (max_frequency − α)·(cos²φ + asymmetry²·sin²φ)^¼ + α, φ = πV/flux_period."""

    kind: Literal["arc"] = "arc"

    ORIGIN: ClassVar = "sweet_spot"
    EXACT: ClassVar = True
    NUMBERS: ClassVar = {
        "sweet_spot": Prior(1e-3, of="flux_period"),
        "flux_period": Prior(0.06, by_factors=True),
        "max_frequency": Prior(20e6),
        "asymmetry": Prior(0.2, bounds=(0, 0.95)),
        "anharmonicity": None,
    }

    @classmethod
    def values(cls, p: Numbers, volts: FloatArray) -> Outputs:
        return {"frequency": _depth(p) * _arc_height(p, volts) + p["anharmonicity"]}

    @classmethod
    def by_volts(cls, p: Numbers, volts: FloatArray) -> Outputs:
        rate = np.pi / p["flux_period"]
        steepness = _depth(p) * (p["asymmetry"] ** 2 - 1) * rate / 4
        return {"frequency": steepness * np.sin(2 * rate * volts) / _arc_height(p, volts) ** 3}

    @classmethod
    def slopes(cls, p: Numbers, volts: FloatArray) -> dict[str, Outputs]:
        height, sine = _arc_height(p, volts), np.sin(np.pi * volts / p["flux_period"])
        slopes = {
            "flux_period": -Arc.by_volts(p, volts)["frequency"] * volts / p["flux_period"],
            "max_frequency": height,
            "asymmetry": _depth(p) * p["asymmetry"] * sine**2 / (2 * height**3),
        }
        return {field: {"frequency": slope} for field, slope in slopes.items()}

    @classmethod
    def ends(cls, p: Numbers) -> tuple[FloatArray, FloatArray]:
        return _depth(p) * np.sqrt(p["asymmetry"]) + p["anharmonicity"], p["max_frequency"]

    @classmethod
    def volts_for(cls, p: Numbers, wanted: FloatArray) -> FloatArray:
        height, floor = (wanted - p["anharmonicity"]) / _depth(p), p["asymmetry"] ** 2
        cosine = np.sqrt(((height**4 - floor) / (1 - floor)).clip(0, 1))
        return np.asarray(p["flux_period"] * np.arccos(cosine) / np.pi)

    @classmethod
    def span(cls, p: Numbers) -> FloatArray:
        return np.abs(p["flux_period"]) / 2

    @classmethod
    def shifts(cls, p: Numbers) -> bool:
        return False


def _depth(p: Numbers) -> FloatArray:
    return p["max_frequency"] - p["anharmonicity"]


def _arc_height(p: Numbers, volts: FloatArray) -> FloatArray:
    floor = p["asymmetry"] ** 2
    squared = floor + (1 - floor) * np.cos(np.pi * volts / p["flux_period"]) ** 2
    return np.asarray(np.sqrt(np.sqrt(squared)))


class SineKeys(Model):
    strength: Hertz = Field(80e6, description="Negative if the line is wired in reverse.")
    zero: Volts = Field(0.0, ge=-2, le=2, description="Bias at which the coupling vanishes.")
    period: Volts = Field(0.8, ge=1e-9, le=50)
    skew: Number = Field(0.0, gt=-0.5, lt=0.5)
    pull_first: Hertz = Field(0.0, description="Shift of the first qubit at g = strength.")
    pull_second: Hertz = Field(0.0, description="Shift of the second qubit at g = strength.")

    @model_validator(mode="after")
    def _couples(self) -> Self:
        if abs(self.strength) < 1e3:
            raise ValueError(
                f"strength = {show(self.strength, 'Hz')} is no coupling. Give a unit, as in "
                "80 MHz, or mark the coupler `dead: true`."
            )
        return self


class Sine(Curve, SineKeys):
    """g = strength·(s + skew·s²), with s = sin(2πV/period). Each shift is pull·(g/strength)²."""

    kind: Literal["sine"] = "sine"

    ORIGIN: ClassVar = "zero"
    EXACT: ClassVar = True
    NUMBERS: ClassVar = {
        "strength": Prior(0.08, by_factors=True),
        "zero": Prior(6e-3, of="period"),
        "period": Prior(0.08, by_factors=True),
        "skew": Prior(0.06, bounds=(-0.45, 0.45)),
        "pull_first": Prior(0.07, of="strength"),
        "pull_second": Prior(0.07, of="strength"),
    }

    @classmethod
    def values(cls, p: Numbers, volts: FloatArray) -> Outputs:
        level = cls._level(p, volts)
        return cls._outputs(p, level, level**2)

    @classmethod
    def by_volts(cls, p: Numbers, volts: FloatArray) -> Outputs:
        rate = 2 * np.pi / p["period"]
        slope = rate * np.cos(rate * volts) * (1 + 2 * p["skew"] * np.sin(rate * volts))
        return cls._outputs(p, slope, 2 * cls._level(p, volts) * slope)

    @classmethod
    def slopes(cls, p: Numbers, volts: FloatArray) -> dict[str, Outputs]:
        level, by_skew = cls._level(p, volts), np.sin(2 * np.pi * volts / p["period"]) ** 2
        stretch = -volts / p["period"]
        return {
            "strength": {"coupling": level},
            "period": {role: slope * stretch for role, slope in cls.by_volts(p, volts).items()},
            "skew": cls._outputs(p, by_skew, 2 * level * by_skew),
            "pull_first": {"shift_first": level**2},
            "pull_second": {"shift_second": level**2},
        }

    @classmethod
    def ends(cls, p: Numbers) -> tuple[FloatArray, FloatArray]:
        middle, half = p["strength"] * p["skew"], np.abs(p["strength"])
        return middle - half, middle + half

    @classmethod
    def volts_for(cls, p: Numbers, wanted: FloatArray) -> FloatArray:
        level = wanted / p["strength"]
        sine = 2 * level / (1 + np.sqrt(1 + 4 * p["skew"] * level))
        return np.asarray(p["period"] * np.arcsin(sine.clip(-1, 1)) / (2 * np.pi))

    @classmethod
    def span(cls, p: Numbers) -> FloatArray:
        return p["period"] / 2

    @classmethod
    def shifts(cls, p: Numbers) -> bool:
        return bool(p["pull_first"].any() or p["pull_second"].any())

    @staticmethod
    def _level(p: Numbers, volts: FloatArray) -> FloatArray:
        sine = np.sin(2 * np.pi / p["period"] * volts)
        return sine * (1 + p["skew"] * sine)

    @staticmethod
    def _outputs(p: Numbers, level: FloatArray, square: FloatArray) -> Outputs:
        return {
            "coupling": p["strength"] * level,
            "shift_first": p["pull_first"] * square,
            "shift_second": p["pull_second"] * square,
        }
