"""The connection that a plan plays on, which follows the device as the plan changes it."""

from contextlib import ExitStack
from typing import Self

from qcodes.station import Station

from ses_control.backend import Connection, connect, create_backend
from ses_control.setup import Setup


class Instruments(ExitStack):
    """A backend may place its oscillators by the device's frequencies when it is created.

    An oscillator that moves turns the IQ plane. So once a routine has moved such a frequency, the
    plan goes on with a new backend, which is the one that later runs will have.
    """

    connection: Connection

    def __init__(self, setup: Setup, station: Station | None) -> None:
        super().__init__()
        self._first, self._station = setup, station

    def __enter__(self) -> Self:
        self._open(self._first)
        return self

    @property
    def offline(self) -> bool:
        return self.connection.backend.offline

    def following(self, setup: Setup) -> Connection:
        if _frequencies(setup) != _frequencies(self.connection.backend.setup):
            self.close()
            self._open(setup)
        self.connection.parking = setup.device.parking
        return self.connection

    def _open(self, setup: Setup) -> None:
        self.connection = self.enter_context(connect(create_backend(setup, self._station)))


def _frequencies(setup: Setup) -> list[float]:
    device = setup.device
    return [device.parking_frequency, *device.idle_frequencies, *device.column("readout_frequency")]
