"""The keys under `options` of a Tektronix setup."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from ses_control.core.errors import InputError
from ses_control.files.schema import Hertz, Model, Number, Volts
from ses_control.files.units import quote
from ses_instruments.mixers import Mixers
from ses_instruments.tektronix.limits import PLAIN_AMPLITUDE, Limits


def _record(value: Any) -> Any:
    if not (isinstance(value, list) or value == "in progress"):
        raise InputError(
            f"Found {quote(value)}. Give the serial numbers of the units that were checked, as in "
            "[B020101], or write `in progress` while the flux lines go to an oscilloscope."
        )
    return value


class SourceOptions(Model):
    i: str = Field(description="The AWG channel on its I input.")
    q: str
    frequency: Hertz = Field(
        ge=8e7, le=12.75e9, description="Of the carrier, which leaks: keep it off every resonance."
    )
    power: Number = Field(
        ge=-120, le=25, description="dBm at 0.5 V on I and Q. 10 dBm allows tones of 1 V peak."
    )
    reference: Hertz | None = Field(
        None, description="At REF IN: 10 MHz, 100 MHz or 1 GHz. Without it, it must expect 10 MHz."
    )
    lo: Literal["internal", "out", "in"] | None = Field(
        None,
        description="`out` shares its oscillator at REF/LO OUT, and `in` takes one at `frequency` "
        "from LO IN. Without it, it must be on its own, and REF/LO OUT is left alone.",
    )


class DigitizerOptions(Model):
    type: str = Field(description="A subclass of ses_instruments.digitizer.Digitizer.")
    settings: dict[str, Any] = Field({}, description="Whatever that class takes.")


class Options(Model):
    chip: str | None = Field(None, description="The chip file. With one, all is emulated.")
    amplitude: Volts = Field(
        PLAIN_AMPLITUDE, ge=0.25, le=1.5, description="Peak to peak, about each idle level."
    )
    start_marker: str = Field(description="The channel whose marker 1 triggers every unit.")
    digitizer_marker: str = Field(description="The one whose marker 1 triggers the digitizer.")
    scope_marker: str | None = Field(
        None,
        description="Rises as each shot's pulses begin: marker 1 of a spare channel, or marker 2 "
        "if it names the channel of `digitizer_marker`.",
    )
    trigger_level: Volts = Field(0.5, gt=0, le=5, description="Of every Trigger A input.")
    offset_check: Annotated[list[str] | Literal["in progress"], BeforeValidator(_record)] = Field(
        [],
        description="Serial numbers of the units that an oscilloscope has shown to keep their "
        "offsets while stopped. `in progress` says that the flux lines go to one, and to no chip.",
    )
    sources: dict[str, SourceOptions]
    mixers: Mixers = Field({}, description="By line. They become the source's IQ impairments.")
    digitizer: DigitizerOptions
    limits: Limits = Limits()
