"""Which channel of which unit serves each line, worked out from the setup alone."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from pydantic import Field

from ses_control.files.document import Location
from ses_control.files.schema import Hertz, Model, Number, Volts
from ses_control.files.units import show
from ses_control.setup import Setup
from ses_control.values.graph import Graph
from ses_instruments.tektronix.limits import CHANNELS, FASTEST_RATE, PLAIN_AMPLITUDE, Limits

OHMS = 50


class SourceOptions(Model):
    i: str = Field(description="The AWG channel on its I input.")
    q: str
    frequency: Hertz = Field(ge=8e7, le=12.75e9, description="Of the carrier.")
    power: Number = Field(ge=-120, le=25, description="dBm, at the full input of its modulator.")


class DigitizerOptions(Model):
    type: str = Field(description="A subclass of ses_instruments.digitizer.Digitizer.")
    settings: dict[str, Any] = Field({}, description="Whatever that class takes.")


class Options(Model):
    chip: str | None = Field(None, description="The chip file. With one, all is emulated.")
    amplitude: Volts = Field(PLAIN_AMPLITUDE, ge=0.25, le=1.5, description="Peak to peak.")
    start_marker: str = Field(description="The channel whose marker 1 triggers every unit.")
    digitizer_marker: str = Field(description="The one whose marker 1 triggers the digitizer.")
    trigger_level: Volts = Field(0.5, gt=0, le=5, description="Of every Trigger A input.")
    sources: dict[str, SourceOptions]
    digitizer: DigitizerOptions
    limits: Limits = Limits()


class Port(NamedTuple):
    unit: str
    channel: int

    def __str__(self) -> str:
        return f"{self.unit}.ch{self.channel}"


class Modulator(NamedTuple):
    """A source and the two channels that modulate it."""

    name: str
    i: Port
    q: Port
    frequency: float
    power: float

    @property
    def peak(self) -> float:
        """Volts of its output at the set power."""
        return math.sqrt(2 * OHMS * 1e-3 * 10 ** (self.power / 10))


@dataclass(frozen=True)
class Layout:
    """`flux`, `drive` and `readout` have an entry for each line, in order."""

    options: Options
    sample_rate: float
    flux: Sequence[Port]
    drive: Sequence[Modulator]
    readout: Sequence[Modulator]
    start_marker: Port
    digitizer_marker: Port
    graph: Graph

    @classmethod
    def of(cls, setup: Setup) -> "Layout":
        options = setup.parse(Options)
        if setup.sample_rate > FASTEST_RATE:
            raise setup.error(
                ("sample_rate",),
                f"sample_rate is {show(setup.sample_rate, 'Hz')}, but the AWG5208's driver goes "
                f"up to {show(FASTEST_RATE, 'Hz')}. Lower it.",
            )
        ports = _Ports(setup)
        start = ports.claim(options.start_marker, ("options", "start_marker"))
        trigger = ports.claim(options.digitizer_marker, ("options", "digitizer_marker"))
        if start.unit != trigger.unit:
            raise setup.error(
                ("options", "digitizer_marker"),
                f"{trigger} is not on {start.unit}, which leads. Put both markers on one unit.",
            )
        flux = [
            ports.claim(setup.wiring[line], ("wiring", line))
            for line in setup.device.graph.flux_lines
        ]
        modulators = {
            name: Modulator(
                name,
                ports.claim(source.i, ("options", "sources", name, "i")),
                ports.claim(source.q, ("options", "sources", name, "q")),
                source.frequency,
                source.power,
            )
            for name, source in options.sources.items()
        }
        drive, readout = (
            [_modulator(setup, line, modulators) for line in lines]
            for lines in (setup.device.graph.drive_lines, setup.device.graph.readout_lines)
        )
        return cls(
            options, setup.sample_rate, flux, drive, readout, start, trigger, setup.device.graph
        )

    @property
    def swing(self) -> float:
        """Volts that a channel reaches on each side of its offset."""
        return self.options.amplitude / 2

    @property
    def leader(self) -> str:
        return self.start_marker.unit

    @cached_property
    def modulators(self) -> Mapping[str, Modulator]:
        return {each.name: each for each in (*self.drive, *self.readout)}

    @cached_property
    def rows(self) -> Mapping[Port, int]:
        """The channels that play the shots, flux lines first, each with its row in an array."""
        pairs = [port for each in self.modulators.values() for port in (each.i, each.q)]
        return {port: row for row, port in enumerate([*self.flux, *pairs, self.digitizer_marker])}

    @cached_property
    def tracks(self) -> Mapping[str, Sequence[Port]]:
        """Those channels by unit, leader first, in the order of its sequence's tracks."""
        tracks: dict[str, list[Port]] = {self.leader: []}
        for port in sorted(self.rows):
            tracks.setdefault(port.unit, []).append(port)
        return tracks


class _Ports:
    """Hands out each channel once."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._users: dict[Port, str] = {}

    def claim(self, text: str, at: Location) -> Port:
        if not (match := re.fullmatch(r"(\w+)\.ch([0-9]+)", text)):
            raise self._setup.error(at, f"{text} is no AWG channel. Write it like awg1.ch3.")
        port, user = Port(match[1], int(match[2])), ".".join(map(str, at[1:]))
        if not 1 <= port.channel <= CHANNELS:
            raise self._setup.error(
                at, f"{text} does not exist: {port.unit} has ch1 to ch{CHANNELS}."
            )
        if self._users.setdefault(port, user) != user:
            raise self._setup.error(
                at, f"{user} and {self._users[port]} are both on {port}. Give each its own channel."
            )
        return port


def _modulator(setup: Setup, line: str, modulators: Mapping[str, Modulator]) -> Modulator:
    if (name := setup.wiring[line]) not in modulators:
        raise setup.error(
            ("wiring", line),
            f"{line} is wired to {name}, which is no source. Name one under options.sources.",
        )
    return modulators[name]
