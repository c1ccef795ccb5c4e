"""A coupler that is a mode of its own, which the excitation can enter."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ses_control.core.arrays import FloatArray
from ses_control.device.curves import Arc, ArcKeys, Microwave
from ses_control.device.kinds import Curve, Numbers, Outputs, Prior
from ses_control.files.schema import Hertz, Number


class Mode(Curve, ArcKeys):
    """A transmon at f_c on an arc, which couples to each qubit by to·(f_c/f)^exponent.

    f is the parking frequency, which a block holds as `parking`. With g₁ and g₂ those couplings,
    the terms that change the number of excitations add −counter_rotating·g₁g₂/(f_c + f) to the
    direct coupling, and likewise g₁² and g₂² to the qubits' frequencies.
    """

    kind: Literal["mode"] = "mode"
    max_frequency: Microwave = Field(description="At the sweet spot.")
    to_first: Hertz = Field(ge=-2e9, le=2e9, description="At the parking frequency.")
    to_second: Hertz = Field(ge=-2e9, le=2e9)
    direct: Hertz = Field(0.0, ge=-2e9, le=2e9, description="Between the two qubits.")
    exponent: Number = Field(0.5, ge=-2, le=2)
    counter_rotating: Number = Field(1.0, ge=-5, le=5)

    ORIGIN: ClassVar = "sweet_spot"
    NUMBERS: ClassVar = {
        **Arc.NUMBERS,
        "max_frequency": Prior(200e6),
        "to_first": Prior(0.1, by_factors=True),
        "to_second": Prior(0.1, by_factors=True),
        "direct": Prior(1.5e6),
        "exponent": Prior(0.25, bounds=(-2, 2)),
        "counter_rotating": Prior(0.5, bounds=(-5, 5)),
    }

    @model_validator(mode="after")
    def _couples(self) -> Self:
        if min(abs(self.to_first), abs(self.to_second)) < 1e3:
            raise ValueError("to_first and to_second are no couplings. Give a unit, as in 110 MHz.")
        return self

    @classmethod
    def values(cls, p: Numbers, volts: FloatArray) -> Outputs:
        frequency, scale, inverse_sum = cls._factors(p, volts)
        outputs = cls._outputs(p, scale, p["counter_rotating"] * inverse_sum)
        return outputs | {"frequency": frequency, "coupling": p["direct"] + outputs["coupling"]}

    @classmethod
    def by_volts(cls, p: Numbers, volts: FloatArray) -> Outputs:
        return _times(cls._by_frequency(p, volts), Arc.by_volts(p, volts)["frequency"])

    @classmethod
    def slopes(cls, p: Numbers, volts: FloatArray) -> dict[str, Outputs]:
        frequency, scale, inverse_sum = cls._factors(p, volts)
        by_frequency, virtual = cls._by_frequency(p, volts), p["counter_rotating"] * inverse_sum
        first, second, log = p["to_first"], p["to_second"], np.log(frequency / p["parking"])
        return {
            **{
                field: _times(by_frequency, slope["frequency"])
                for field, slope in Arc.slopes(p, volts).items()
            },
            "to_first": {
                "to_first": scale,
                "coupling": -second * virtual,
                "shift_first": -2 * first * virtual,
            },
            "to_second": {
                "to_second": scale,
                "coupling": -first * virtual,
                "shift_second": -2 * second * virtual,
            },
            "direct": {"coupling": np.ones_like(volts)},
            "exponent": cls._outputs(p, scale * log, 2 * virtual * log),
            "counter_rotating": cls._outputs(p, 0 * scale, inverse_sum),
        }

    @classmethod
    def ends(cls, p: Numbers) -> tuple[FloatArray, FloatArray]:
        near, far = (cls._pair_coupling(p, frequency) for frequency in cls._travel(p))
        return np.minimum(near, far), np.maximum(near, far)

    @classmethod
    def volts_for(cls, p: Numbers, wanted: FloatArray) -> FloatArray:
        # g is nearly straight against 1/(f_c − f), so a few chords find it.
        near, far = cls._travel(p)
        first, last = 1 / (near - p["parking"]), 1 / (far - p["parking"])
        slope = (cls._pair_coupling(p, near) - cls._pair_coupling(p, far)) / (first - last)
        inverse = last + np.zeros_like(wanted)
        for _ in range(4):
            inverse += (wanted - cls._pair_coupling(p, p["parking"] + 1 / inverse)) / slope
            inverse = inverse.clip(np.minimum(first, last), np.maximum(first, last))
        return Arc.volts_for(p, p["parking"] + 1 / inverse)

    @classmethod
    def span(cls, p: Numbers) -> FloatArray:
        return Arc.span(p) / 2

    @staticmethod
    def _travel(p: Numbers) -> tuple[FloatArray, FloatArray]:
        """Its nearest and farthest frequency, on the side of the qubits where it switches off."""
        bottom, top = Arc.ends(p)
        closest = np.sqrt(np.abs(p["to_first"] * p["to_second"]))
        above = (top > p["parking"] + 2 * closest) & (
            (p["direct"] * p["to_first"] * p["to_second"] >= 0) | (bottom > p["parking"] / 1.1)
        )
        near = np.clip(p["parking"] + np.where(above, closest, -closest), bottom, top)
        return near, np.where(above, top, np.maximum(bottom, p["parking"] / 10))

    @staticmethod
    def _pair_coupling(p: Numbers, frequency: FloatArray) -> FloatArray:
        """The g that it gives two parked qubits, to second order."""
        parking = p["parking"]
        product = p["to_first"] * p["to_second"] * (frequency / parking) ** (2 * p["exponent"])
        paths = 1 / (frequency - parking) + p["counter_rotating"] / (frequency + parking)
        return p["direct"] - product * paths

    @staticmethod
    def _factors(p: Numbers, volts: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """f_c, the scale s of its couplings, and s²/(f_c + f)."""
        # Near the bottom of its arc the formula passes through zero, where no transmon is one.
        frequency = np.maximum(Arc.values(p, volts)["frequency"], 1e8)
        scale = (frequency / p["parking"]) ** p["exponent"]
        return frequency, scale, scale**2 / (frequency + p["parking"])

    @classmethod
    def _by_frequency(cls, p: Numbers, volts: FloatArray) -> Outputs:
        frequency, scale, inverse_sum = cls._factors(p, volts)
        rate = p["exponent"] / frequency
        virtual = p["counter_rotating"] * inverse_sum * (2 * rate - 1 / (frequency + p["parking"]))
        return cls._outputs(p, scale * rate, virtual) | {"frequency": np.ones_like(volts)}

    @staticmethod
    def _outputs(p: Numbers, scale: FloatArray, virtual: FloatArray) -> Outputs:
        first, second = p["to_first"], p["to_second"]
        return {
            "to_first": first * scale,
            "to_second": second * scale,
            "coupling": -first * second * virtual,
            "shift_first": -(first**2) * virtual,
            "shift_second": -(second**2) * virtual,
        }


def _times(outputs: Outputs, factor: FloatArray) -> Outputs:
    return {role: values * factor for role, values in outputs.items()}
