"""The connections to a setup's Clusters, real or simulated."""

import ipaddress
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any

from qcodes.station import Station

from ses_control.core.errors import RunError, SesWarning
from ses_control.setup import InstrumentEntry, Setup
from ses_instruments.qblox import parameters, vendor
from ses_instruments.qblox.hardware import Module, Sequencer
from ses_instruments.qblox.link import Link, create, forget
from ses_instruments.qblox.sockets import sockets_of
from ses_instruments.rack import Rack, blamed_on

SIMULATED = "ses_instruments.qblox.offline.cluster.SimulatedCluster"


class Clusters:
    """Every driver call goes through `cluster`, `module` or `sequencer`, to be blamed on it."""

    def __init__(self, setup: Setup, sequencers: Iterable[Sequencer], offline: bool) -> None:
        self.modules = list(dict.fromkeys(sequencer.module for sequencer in sequencers))
        self.names = list(dict.fromkeys(module.cluster for module in self.modules))
        self.offline = offline
        self._setup = setup
        self._simulators: Rack | None = None
        self._links: dict[str, Link] = {}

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

    @property
    def drivers(self) -> dict[str, Any]:
        return {name: link.driver for name, link in self._links.items()}

    def live_addresses(self, station: Station | None) -> dict[str, str]:
        """Of those in the lab's Station, whose driver has no `address` by which to lock them."""
        components = {} if station is None else station.components
        addresses = {}
        for name in components.keys() & set(self.names):
            with blamed_on(name):
                if address := sockets_of(components[name]).address():
                    addresses[name] = address
        return addresses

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
        for name in self.names:
            rack.attempt(name, partial(self._connect, name))
            rack.attempt(name, partial(self._note_old_errors, name))
        if not rack.to_park:
            self.check_health()
        for module in self.modules:
            rack.attempt(str(module), partial(self._inspect, module))
        if not rack.to_park:
            self._record()

    def withheld(self, name: str) -> dict[str, Any]:
        """The initial values that a run sets, and that a check or a parking connects without."""
        if self._rack.is_live(name):
            return {}
        written = self._setup.parse(InstrumentEntry, ("instruments", name)).parameters
        applied = self._setup.instruments[name].parameters
        return {
            path: keys["initial_value"]
            for path, keys in written.items()
            if "initial_value" in keys and "initial_value" not in applied[path]
        }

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

    def cluster(
        self, name: str, blame: object = None, slot: int = 0
    ) -> AbstractContextManager[Any]:
        """For calls to the mainframe, and to the module in `slot`."""
        return self._link(name, slot).calls(slot, blame)

    @contextmanager
    def module(self, module: Module, blame: object = None) -> Iterator[Any]:
        with self.cluster(module.cluster, blame or module, module.slot) as cluster:
            driver = cluster.submodules[f"module{module.slot}"]
            for part in (driver, *driver.submodules.values()):
                forget(part)
            yield driver

    @contextmanager
    def sequencer(self, sequencer: Sequencer) -> Iterator[Any]:
        module = sequencer.module
        with self.cluster(module.cluster, sequencer, module.slot) as cluster:
            driver = cluster.submodules[f"module{module.slot}"]
            forget(driver := driver.submodules[f"sequencer{sequencer.index}"])
            yield driver

    def answers(self, name: str) -> bool:
        return name not in self._rack.absent and self._links[name].answers()

    def raise_errors(self, modules: Iterable[Module] | None = None) -> None:
        """Of these modules and their mainframes. By then all that was written has been done."""
        chosen = self.modules if modules is None else list(dict.fromkeys(modules))
        queues: dict[object, tuple[str, int]] = {each: (each.cluster, each.slot) for each in chosen}
        queues |= {each.cluster: (each.cluster, 0) for each in chosen}
        if reports := [
            f"{owner} reports: {errors}"
            for owner, (name, slot) in queues.items()
            if (errors := self._link(name, slot).errors(slot, owner))
        ]:
            raise RunError(" ".join(reports))

    def check_health(self) -> None:
        """An unlocked oscillator or an overheated module shows here, not in the error queue."""
        for name in self.names:
            with self.cluster(name) as cluster:
                status = cluster.get_system_status()
            if status.status.name not in ("OKAY", "RESOLVED"):
                raise RunError(f"{name} is not ready. {status}")

    def check_settings(self) -> None:
        """A reset takes the lab's attenuation and reference clock, which no batch sets again."""
        for name, value in self._levels().items():
            if value != (before := self._first_levels.get(name, value)):
                raise RunError(
                    f"{name} is {value}, and was {before} when this run began: it was reset or "
                    "changed. Give it an `initial_value` in the setup or set it back, and resume."
                )

    def close(self) -> None:
        for link in self._links.values():
            link.close()
        if self._simulators is not None:
            for name in self._simulators.station.components.keys() & set(self.names):
                self._rack.station.components.pop(name, None)
            self._simulators.close()

    def _link(self, name: str, slot: int) -> Link:
        self._rack.require(name)
        self._rack.require(f"{name}.module{slot}")
        return self._links[name]

    def _connect(self, name: str) -> None:
        replace = None if self.offline or self._rack.is_live(name) else partial(self._replace, name)
        self._links[name] = Link(name, self._take(name), self._setup.safety.timeout, replace)

    def _inspect(self, module: Module) -> None:
        with self.module(module) as driver:
            if (found := _kind(driver)) != module.kind:
                raise RunError(
                    f"{module} is {'a ' + found if found else 'empty'}, but the setup needs a "
                    f"{module.kind} there. Check the slot numbers."
                )
        self._note_old_errors(module.cluster, module.slot, module)

    def _note_old_errors(self, name: str, slot: int = 0, owner: object = None) -> None:
        if errors := self._links[name].errors(slot, owner):
            message = f"{owner or name} held errors from earlier use: {errors}"
            warnings.warn(message, SesWarning, stacklevel=2)

    def _replace(self, name: str) -> Any:
        self._rack.release(name)
        return self._take(name)

    def _take(self, name: str) -> Any:
        take = partial(self._rack.take, name)
        return take() if self.offline else create(name, take, self._setup.safety.timeout)

    def _levels(self) -> dict[str, object]:
        found: dict[str, object] = {}
        for name in self.names:
            with self.cluster(name) as cluster:
                found |= parameters.levels(cluster, name)
        for module in self.modules:
            with self.module(module) as driver:
                found |= parameters.levels(driver, str(module))
        return found

    def _record(self) -> None:
        self._first_levels = self._levels()
        unknown: set[str] = set()
        for name in self.names:
            with self.cluster(name) as cluster:
                unknown |= parameters.record([cluster])
        for module in self.modules:
            with self.module(module) as driver:
                unknown |= parameters.record([driver, *driver.sequencers])
        if unknown:
            warnings.warn(
                f"Qblox's driver has settings that ses-control does not know: "
                f"{', '.join(sorted(unknown))}. They stay as they are, and are stored with each "
                "run. Make sure that none of them changes an output.",
                SesWarning,
                stacklevel=2,
            )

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
            if not getattr(rack.take(name), "simulated", False):
                raise self._setup.error(
                    ("options",),
                    f"The setup is offline, but the Station's {name} is not simulated. "
                    "Remove `chip` from the options, or leave the Station out.",
                )


def _kind(module: Any) -> str:
    if not module.present():
        return ""
    return f"{module.module_type.name}{'-RF' * module.is_rf_type}"
