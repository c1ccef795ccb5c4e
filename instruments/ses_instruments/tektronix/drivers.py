"""From what the setup declares to the stock drivers and the digitizer."""

import pkgutil
from collections.abc import Mapping
from functools import partial
from typing import Any

from qcodes.instrument import VisaInstrument
from qcodes.instrument_drivers.rohde_schwarz import RohdeSchwarzSGS100A
from qcodes.instrument_drivers.tektronix import TektronixAWG5208
from qcodes.station import Station

from ses_control.core.errors import RunError
from ses_control.files.document import Location
from ses_control.setup import Setup
from ses_instruments.digitizer import Digitizer, Signal
from ses_instruments.rack import Rack
from ses_instruments.tektronix.layout import Layout


def check_declared(setup: Setup, layout: Layout, live: Station | None) -> None:
    """Every wired instrument is of the right kind, and in a lab has an address."""
    kinds: list[tuple[str, type[VisaInstrument]]] = [
        *((name, TektronixAWG5208) for name in layout.tracks),
        *((name, RohdeSchwarzSGS100A) for name in layout.modulators),
    ]
    for name, kind in kinds:
        at = ("instruments", name)
        if live is not None and name in live.components:
            if not isinstance(live.components[name], kind):
                raise setup.error(at, f"The Station's {name} is no {kind.__name__}. Rename one.")
            continue
        if (entry := setup.instruments.get(name)) is None:
            raise setup.error(at, f"{name} is wired but not declared. Add it under `instruments`.")
        _resolve(setup, (*at, "type"), entry.type, kind)
        if layout.options.chip is None and not (entry.address or entry.init.get("address")):
            raise setup.error(
                at, f"{name} has no address. Give one, such as TCPIP::192.0.2.11::INSTR."
            )


def take_drivers(
    setup: Setup, layout: Layout, rack: Rack, emulated: Mapping[str, str] | None
) -> dict[str, Any]:
    """Of the AWGs and the sources, by name. `emulated` addresses replace the declared ones."""
    drivers = {}

    def take(name: str) -> None:
        arguments: dict[str, Any] = {"timeout": setup.safety.timeout}
        if emulated is not None:
            arguments |= {"address": emulated[name], "visalib": "@py", "device_clear": False}
        try:
            drivers[name] = rack.take(name, **arguments)
        except RunError as error:
            if not isinstance(error.__cause__, ValueError):
                raise
            # If no identity comes, the driver takes the name for the model and finds it unknown.
            raise RunError(
                f"{name} is silent, or is not the declared instrument ({error.__cause__}). "
                "Check its address, power and network."
            ) from error

    for name in (*layout.tracks, *layout.modulators):
        rack.attempt(name, partial(take, name))
    return drivers


def create_digitizer(setup: Setup, layout: Layout, signal: Signal | None) -> Digitizer:
    at = ("options", "digitizer")
    kind = _resolve(setup, (*at, "type"), layout.options.digitizer.type, Digitizer)
    digitizer: Digitizer = kind(setup, (*at, "settings"), signal)
    return digitizer


def _resolve(setup: Setup, at: Location, name: str, base: type) -> Any:
    try:
        found = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise setup.error(
            at, f"{name} cannot be imported ({error}). Check the name, and that it is installed."
        ) from None
    if not (isinstance(found, type) and issubclass(found, base)):
        raise setup.error(at, f"{name} is no {base.__name__}. Name that class or a subclass.")
    return found
