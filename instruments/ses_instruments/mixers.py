"""Corrections of an IQ mixer, as every backend's `options.mixers` gives them."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema

from ses_control.core.errors import InputError
from ses_control.files import units
from ses_control.files.schema import Model, Number, Volts


def _degrees(value: Any) -> float:
    """The unit has to be written, since vendors differ and a bare number could be radians."""
    text = value.replace("°", " deg") if isinstance(value, str) else ""
    number, unit = units.split_quantity(text) or (0, "")
    if unit.lower() not in ("deg", "degree", "degrees") and (value != 0 or value is False):
        raise InputError(
            f"Found {units.quote(value)}. Give an angle with its unit, as in -2.5 deg."
        )
    return float(number)


Degrees = Annotated[
    float, BeforeValidator(_degrees), WithJsonSchema({"type": ["string", "number"]})
]


class Mixer(Model):
    """The values are those of the instrument's own front panel, with its signs."""

    offset_i: Volts = Field(0.0, description="Added to I, against leakage of the carrier.")
    offset_q: Volts = Field(0.0, description="Added to Q, against leakage of the carrier.")
    gain: Number = Field(1.0, ge=0.5, le=2, description="Of Q over I, against the mirror tone.")
    phase: Degrees = Field(0.0, ge=-45, le=45, description="Added to the 90 deg between I and Q.")


Mixers = dict[str, Mixer | Literal["auto"]]
"""By line. `auto` takes the corrections from the instrument's own routine."""
