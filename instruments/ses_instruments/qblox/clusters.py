"""The connections to a setup's Clusters, real or simulated."""

import ipaddress
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from ses_control.core.errors import RunError, SesWarning
from ses_control.files.units import show
from ses_control.setup import InstrumentEntry, Setup
from ses_instruments.qblox import sockets, vendor
from ses_instruments.qblox.hardware import Module, Sequencer
from ses_instruments.rack import Rack, blamed_on

SIMULATED = "ses_instruments.qblox.offline.cluster.SimulatedCluster"
QCODES_REMARKS = ("setting ", "getting ")
MOST_ERRORS = 32  # read from a queue at once


class Clusters:
    """Every driver call goes through `cluster`, `module` or `sequencer`, to be blamed on it."""

    def __init__(self, setup: Setup, sequencers: Iterable[Sequencer], offline: bool) -> None:
        self.modules = list(dict.fromkeys(sequencer.module for sequencer in sequencers))
        self.names = list(dict.fromkeys(module.cluster for module in self.modules))
        self.offline = offline
        self.drivers: dict[str, Any] = {}
        self._setup = setup
        self._simulators: Rack | None = None
        self._out_of_step: set[str] = set()

    def check_address(self, name: str) -> None:
        """Anything but an IP address would make the driver search the network."""
        setup, at = self._setup, ("instruments", name)
        if name not in setup.instruments:
            raise setup.error(at[:1], f"{name} is not declared. Add it under `instruments`.")
        entry = setup.instruments[name]
        if entry.address is not None:
            raise setup.error(
                (*at, "address"),
                f"Qblox's driver takes no `address`. Write init: {{identifier: {entry.address}}}.",
            )
        if self.offline:
            return
        try:
            ipaddress.ip_address(str(entry.init.get("identifier")))
        except ValueError:
            raise setup.error(
                at,
                f"{name} needs its IP address, as in init: {{identifier: 192.168.0.2}}. "
                "It is never searched for by name.",
            ) from None

    def open(self, rack: Rack) -> None:
        """Connect and check. Nothing is written."""
        self._rack = rack
        for name in self.names:
            if not rack.is_live(name):
                self.check_address(name)
        if self.offline:
            self._simulate(rack)
        else:
            vendor.import_driver()
            self.drivers = {name: rack.take(name) for name in self.names}
        self._out_of_step.clear()
        for name in self.names:
            if errors := self._errors(name):
                warnings.warn(
                    f"{name} held errors from earlier use: {errors}", SesWarning, stacklevel=2
                )
        self.check_health()
        for module in self.modules:
            with self.module(module) as driver:
                if (found := _kind(driver)) != module.kind:
                    raise RunError(
                        f"{module} is {'a ' + found if found else 'empty'}, but the setup needs a "
                        f"{module.kind} there. Check the slot numbers."
                    )

    def identify(self) -> dict[str, str]:
        identities = {}
        for name in self.names:
            with self.cluster(name) as cluster:
                identity = cluster.get_idn()
                slots = cluster.get_connected_modules().items()
                modules = ", ".join(f"{slot}: {_kind(module)}" for slot, module in slots)
            if isinstance(firmware := identity["firmware"], dict):
                firmware = firmware["application"]["version"]
            identities[name] = (
                f"{identity['model']}, serial {identity['serial_number']}, firmware {firmware}, "
                f"slots {modules}"
            )
        return identities

    @contextmanager
    def cluster(self, name: str, blame: object = None) -> Iterator[Any]:
        timeout, earlier = self._setup.safety.timeout, sys.exception()
        with blamed_on(str(blame or name)):
            self._get_in_step(name)
            try:
                with sockets.guarded(self.drivers[name], timeout):
                    yield self.drivers[name]
            except BaseException as error:
                if cause := _interruption(error, earlier):
                    self._out_of_step.add(name)
                if isinstance(cause, KeyboardInterrupt):
                    raise cause from None
                if isinstance(cause, TimeoutError):
                    raise RunError(
                        f"{blame or name}: timed out after {show(timeout, 's')} without a reply. "
                        "Check its power and network, or raise safety.timeout."
                    ) from error
                # QCoDeS appends the value that was being set, which may be a whole upload.
                error.args = tuple(
                    each for each in error.args if not str(each).startswith(QCODES_REMARKS)
                )
                raise

    @contextmanager
    def module(self, module: Module, blame: object = None) -> Iterator[Any]:
        with self.cluster(module.cluster, blame or module) as cluster:
            yield cluster.submodules[f"module{module.slot}"]

    @contextmanager
    def sequencer(self, sequencer: Sequencer) -> Iterator[Any]:
        with self.module(sequencer.module, sequencer) as module:
            yield module.submodules[f"sequencer{sequencer.index}"]

    def answers(self, name: str) -> bool:
        """False if the last exchange with it broke off."""
        return name not in self._out_of_step

    def raise_errors(self, names: Iterable[str] | None = None) -> None:
        """By itself the driver reads the error queue only on a start or a stop."""
        for name in self.names if names is None else names:
            if errors := self._errors(name):
                raise RunError(f"{name} reports: {errors}")

    def check_health(self) -> None:
        """An unlocked oscillator or an overheated module shows here, not in the error queue."""
        for name in self.names:
            with self.cluster(name) as cluster:
                status = cluster.get_system_status()
            if status.status.name not in ("OKAY", "RESOLVED"):
                raise RunError(f"{name} is not ready. {status}")

    def close(self) -> None:
        if self._simulators is not None:
            for name in self._simulators.station.components.keys() & set(self.names):
                self._rack.station.components.pop(name, None)
            self._simulators.close()

    def _get_in_step(self, name: str) -> None:
        """After a broken or interrupted exchange the next reply would answer the wrong question."""
        if name in self._out_of_step and not (
            self.offline or sockets.reconnect(self.drivers[name])
        ):
            self._rack.release(name)
            self.drivers[name] = self._rack.take(name)
        self._out_of_step.discard(name)

    def _errors(self, name: str) -> str:
        with self.cluster(name) as cluster:
            count = min(cluster.get_num_system_error(), MOST_ERRORS)
            return "; ".join(cluster.get_system_error() for _ in range(count))

    def _simulate(self, rack: Rack) -> None:
        """The declared Clusters as simulated ones, with the modules that the setup needs."""
        vendor.import_simulator()
        entries = {
            name: InstrumentEntry(type=SIMULATED, parameters=entry.parameters)
            for name, entry in self._setup.instruments.items()
        }
        self._simulators = Rack(self._setup.model_copy(update={"instruments": entries}))
        for name in self.names:
            if not rack.is_live(name):
                kinds = {each.slot: each.kind for each in self.modules if each.cluster == name}
                rack.station.components[name] = self._simulators.take(name, modules=kinds)
            self.drivers[name] = rack.take(name)
            if not getattr(self.drivers[name], "simulated", False):
                raise self._setup.error(
                    ("options",),
                    f"The setup is offline, but the Station's {name} is not simulated. "
                    "Remove `chip` from the options, or leave the Station out.",
                )


def _interruption(
    error: BaseException | None, earlier: BaseException | None
) -> BaseException | None:
    """What broke an exchange off. The driver may go on asking, and trip over the reply.

    `earlier` was being handled already when the exchange began.
    """
    first = None
    while error is not None and error is not earlier:
        if isinstance(error, KeyboardInterrupt):
            return error
        if isinstance(error, OSError):
            first = error
        error = error.__context__
    return first


def _kind(module: Any) -> str:
    if not module.present():
        return ""
    return f"{module.module_type.name}{'-RF' * module.is_rf_type}"
