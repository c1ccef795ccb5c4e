"""Backends are found by name, through the entry points of installed packages."""

from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING

from ses_control.backend.cabled import CabledBackend
from ses_control.backend.ownership import check_declared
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
    try:
        found = backend_class(setup.backend)
    except InputError as error:
        raise setup.error(("backend",), str(error)) from None
    backend = found(setup, station)
    if setup.cabling:
        backend = CabledBackend(backend)
    check_declared(backend)
    return backend


def ideal_setup(qubits: int) -> Setup:
    """An ideal mock chip that needs no files."""
    text = backend_class("mock").lab_files(LabRequest(qubits))["setup.yaml"]
    document = Document.parse(text, Path("ideal setup"))
    del document.data["options"]["chip"]
    return Setup.from_document(document)
