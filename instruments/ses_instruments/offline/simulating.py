"""What the backends share that can run offline: a chip, and DC sources that are never real."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from qcodes.parameters import ManualParameter

from ses_control.backend import Backend
from ses_control.backend.dc_output import DcOutput
from ses_control.backend.rack import Rack
from ses_control.setup.cabling import Bias
from ses_instruments.chip import Chip
from ses_instruments.offline.cabled_chip import CabledChip
from ses_instruments.offline.gs200 import EmulatedGs200
from ses_instruments.offline.scpi_server import Server

MOCKS = "qcodes.instrument_drivers.mock_instruments"


class StandIn(ManualParameter):
    """For a source that has no emulator. Its driver is not even imported."""

    def __init__(self) -> None:
        super().__init__("stand_in", unit="V", initial_value=0.0)


class SimulatingBackend(Backend):
    chip: Chip
    """Offline, after `open`."""

    @contextmanager
    def simulate_biases(self, rack: Rack) -> Iterator[dict[str, Any]]:
        assert isinstance(self.chip, CabledChip)
        stand_ins: dict[str, Any] = {}
        with ExitStack() as servers:
            for line, cable in self.setup.cabling.items():
                if cable.bias is None:
                    continue
                if not (read := self._simulated(line, cable.bias, rack, servers)):
                    read = stand_ins[line] = StandIn()
                self.chip.sources[self.setup.wiring[line]] = read
            yield stand_ins

    def _simulated(
        self, line: str, bias: Bias, rack: Rack, servers: ExitStack
    ) -> Callable[[], float] | None:
        """What the source puts out, if it can run offline under its own driver."""
        name = bias.instrument
        if rack.is_live(name):
            if not (self.owns(name, "") or _is_simulated(rack.take(name))):
                raise self.setup.error(
                    ("cabling", line, "bias"),
                    f"This setup is offline, but the Station's {name} may be real. Leave it out "
                    "of the Station, or if it is a mock, give it the attribute `simulated = True`.",
                )
        elif entry := self.setup.instruments.get(name):
            if entry.type.endswith("GS200"):
                emulator = EmulatedGs200(name)
                server = servers.enter_context(closing(Server(emulator, threading.Lock())))
                rack.take(name, address=server.address, visalib="@py", device_clear=False)
                return emulator.volts
            if not (entry.type.startswith(MOCKS) or "pyvisa_sim_file" in entry.init):
                return None
        return DcOutput.of(rack.take(name), self.setup, line).volts


def _is_simulated(source: Any) -> bool:
    return bool(
        getattr(source, "simulated", False)
        or getattr(source, "visabackend", None) == "sim"
        or type(source).__module__.startswith(MOCKS)
        or isinstance(source, ManualParameter)
    )
