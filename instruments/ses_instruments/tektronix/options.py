"""The keys under `options` of a Tektronix setup."""

from typing import Any, Literal

from pydantic import Field

from ses_control.files.schema import Hertz, Model, Number, Volts
from ses_instruments.mixers import Mixers
from ses_instruments.tektronix.limits import PLAIN_AMPLITUDE, Limits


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
        None, description="A channel of its own, whose marker 1 rises as each shot's pulses begin."
    )
    trigger_level: Volts = Field(0.5, gt=0, le=5, description="Of every Trigger A input.")
    offset_check: list[str] | Literal["in progress"] = Field(
        [],
        description="Serial numbers of the units that an oscilloscope has shown to keep their "
        "offsets while stopped. `in progress` says that the flux lines go to one, and to no chip.",
    )
    sources: dict[str, SourceOptions]
    mixers: Mixers = Field({}, description="By line. They become the source's IQ impairments.")
    digitizer: DigitizerOptions
    limits: Limits = Limits()
