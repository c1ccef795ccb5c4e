"""What stands between the instruments and the chip: attenuators, amplifiers and bias tees."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer, WithJsonSchema, model_validator

from ses_control.core.errors import InputError
from ses_control.files import units
from ses_control.files.document import Location
from ses_control.files.schema import Model
from ses_control.values.graph import Graph

WIDEST_DB = 160
PARAMETER_PATH = r"\w+(\.\w+(\[\d+\])?)*"


def _ratio(value: Any) -> float:
    """A bare −20 could be decibels or an inverting amplifier, so the unit has to be written."""
    parts = units.split_quantity(value) if isinstance(value, str) else None
    number, unit = (float(parts[0]), parts[1]) if parts else (0.0, "")
    if unit.lower() == "db" and abs(number) <= WIDEST_DB:
        return float(10 ** (number / 20))
    if unit.upper() == "V/V" and 10 ** (-WIDEST_DB / 20) <= abs(number) <= 10 ** (WIDEST_DB / 20):
        return number
    raise InputError(
        f"Found {units.quote(value)}. Give a gain within ±{WIDEST_DB} dB with its unit: an "
        "attenuator is like -20 dB or 0.1 V/V, and an inverting amplifier like -5 V/V."
    )


def _path(text: Any) -> Any:
    if isinstance(text, str) and not re.fullmatch(PARAMETER_PATH, text):
        raise InputError(
            f"{units.quote(text)} names no parameter. Write it like dc1.voltage or "
            "qdac.ch01.dc_constant_V."
        )
    return text


Gain = Annotated[
    float,
    BeforeValidator(_ratio),
    PlainSerializer(lambda ratio: f"{ratio!r} V/V"),
    WithJsonSchema({"type": "string", "pattern": r"(dB|V/V)\s*$"}),
]
ParameterPath = Annotated[str, BeforeValidator(_path)]


class Bias(Model):
    """A DC source that holds a flux line's steady volts, so that its AWG plays only the pulses."""

    parameter: ParameterPath = Field(description="Any QCoDeS voltage parameter, like dc1.voltage.")
    gain: Gain = Field(1.0, description="From that source to the chip.")
    switch: ParameterPath | None = Field(
        None, description="Turns its output on. By default `output` or the like, if it has one."
    )

    @property
    def instrument(self) -> str:
        return self.parameter.partition(".")[0]

    @model_validator(mode="after")
    def _one_instrument(self) -> "Bias":
        if self.switch is not None and self.switch.partition(".")[0] != self.instrument:
            raise ValueError(f"The switch {self.switch} is no parameter of {self.instrument}.")
        return self

    def claims(self, instrument: str, parameter: str) -> bool:
        """Its whole instrument counts, but for the channels beside its own."""
        if instrument != self.instrument:
            return False
        own, other = (
            re.fullmatch(r"([A-Za-z_]+?)(\d+|[a-z])\.\w+", path)
            for path in (self.parameter.partition(".")[2], parameter)
        )
        return not (own and other and own[1] == other[1] and own[2] != other[2])


class Cable(Model):
    """The device's volts, limits and ramp steps all hold after these gains."""

    gain: Gain = Field(1.0, description="From the line's port to the chip: -20 dB, or 0.1 V/V.")
    return_gain: Gain = Field(1.0, description="Of a readout line, from the chip to the digitizer.")
    bias: Bias | None = Field(None, description="Of a flux line that has a bias tee.")


def cables_of(given: Mapping[str, Cable], wiring: Mapping[str, str]) -> dict[str, Cable]:
    """Of every line. Readout lines on one port share the cable that any of them is given."""
    by_port = {wiring[line]: cable for line, cable in given.items()}
    return {line: by_port.get(port, Cable()) for line, port in wiring.items()}


def check_cabling(
    given: Mapping[str, Cable],
    wiring: Mapping[str, str],
    graph: Graph,
    error: Callable[[Location, str], InputError],
) -> None:
    """`given` names only lines that are wired."""
    cables, sources = cables_of(given, wiring), dict[str, str]()
    for line, cable in given.items():
        at = ("cabling", line)
        if cable != cables[line]:
            raise error(at, f"The lines on {wiring[line]} share one cable. Describe it once.")
        if cable.return_gain != 1 and line not in graph.readout_lines:
            raise error((*at, "return_gain"), f"Nothing returns on {line}. Use `gain`.")
        if line not in graph.flux_lines and min(cable.gain, cable.return_gain) < 0:
            raise error(at, f"{line} carries microwaves, whose gain has no sign. Is it in dB?")
        if cable.bias is None:
            continue
        if line not in graph.flux_lines:
            raise error((*at, "bias"), f"{line} is no flux line, so it takes no bias. Remove it.")
        if (other := sources.setdefault(cable.bias.parameter, line)) != line:
            raise error(
                (*at, "bias"),
                f"{line} and {other} are both biased by {cable.bias.parameter}. Give each its own.",
            )
