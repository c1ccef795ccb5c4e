"""Backends are found by name, through the entry points of installed packages."""

from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING

from ses_control.backend.cabled import CabledBackend
from ses_control.backend.ownership import check_declared, without_initial_values
from ses_control.backend.protocol import Backend, LabRequest
from ses_control.core.errors import InputError
from ses_control.files.document import Document
from ses_control.setup import Setup

if TYPE_CHECKING:
    from qcodes.station import Station

ENTRY_POINT_GROUP = "ses_control.backends"


def backend_class(name: str) -> type[Backend]:
    installed = entry_points(group=ENTRY_POINT_GROUP)
    if name not in installed.names:
        raise InputError(
            f"There is no backend '{name}'. Use one of {', '.join(sorted(installed.names))}."
        )
    found: type[Backend] = installed[name].load()
    return found


def create_backend(setup: Setup, station: "Station | None" = None) -> Backend:
    """The setup's backend, checked but not connected."""
    check_declared(backend := _backend_of(setup, station), setup)
    return backend


def passive_backend(setup: Setup, station: "Station | None" = None) -> Backend:
    """One that refuses what a run would, but sets no `initial_value` as it connects."""
    check_declared(backend := _backend_of(without_initial_values(setup), station), setup)
    return backend


def _backend_of(setup: Setup, station: "Station | None") -> Backend:
    try:
        found = backend_class(setup.backend)
    except InputError as error:
        raise setup.error(("backend",), str(error)) from None
    backend = found(setup, station)
    return CabledBackend(backend) if setup.cabling else backend


def ideal_setup(qubits: int) -> Setup:
    """An ideal mock chip that needs no files."""
    text = backend_class("mock").lab_files(LabRequest(qubits))["setup.yaml"]
    document = Document.parse(text, Path("ideal setup"))
    del document.data["options"]["chip"]
    return Setup.from_document(document)
