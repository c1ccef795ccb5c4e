"""The channels of the units, as a setup names them."""

import re
from typing import NamedTuple

from ses_control.files.document import Location
from ses_control.setup import Setup
from ses_instruments.tektronix.limits import CHANNELS


class Port(NamedTuple):
    unit: str
    channel: int

    def __str__(self) -> str:
        return f"{self.unit}.ch{self.channel}"


class Marker(NamedTuple):
    """Each marker in use takes a bit from its channel's DAC."""

    port: Port
    number: int = 1


class Ports:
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
