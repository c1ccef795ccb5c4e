"""One process at a time drives a setup, and an instrument whichever setup names it.

The system frees these locks if the process is killed.
"""

import ipaddress
import json
import os
import re
import socket
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from filelock import FileLock, Timeout

from ses_control.core.errors import RunError
from ses_control.setup import Setup

if TYPE_CHECKING:
    from qcodes.station import Station

FOLDER_VARIABLE = "SES_LOCK_FOLDER"
ADDRESS_KEYS = ("address", "identifier", "host", "ip", "ip_address", "visa_addr")


@contextmanager
def lock_setup(setup: Setup) -> Iterator[None]:
    """Hold the setup file, and with it the calibration beside it."""
    if setup.path is None:
        yield
        return
    path = setup.path.resolve()
    with ExitStack() as stack:
        if not _take(stack, FileLock(path.with_name(f"{path.name}.lock"))):
            raise RunError(f"{path.name} is in use by another run. Wait for it, or stop it.")
        yield


@contextmanager
def lock_instruments(addresses: Mapping[str, str], setup: Setup) -> Iterator[None]:
    """Hold these instruments, given by name, against every user of this computer."""
    names = {place_of(address): name for name, address in addresses.items()}
    with ExitStack() as stack:
        for place, name in sorted(names.items()):
            stem = _lock_folder() / quote(place, safe="")
            lock, holder = (Path(f"{stem}.{suffix}") for suffix in ("lock", "holder"))
            if not _take(stack, FileLock(lock, mode=0o666)):
                user = "another run"
                with suppress(OSError):
                    user += f" ({holder.read_text(encoding='utf-8', errors='replace')})"
                raise RunError(f"{name} at {place} is in use by {user}. Wait for it, or stop it.")
            with suppress(OSError):  # it only serves that message
                holder.unlink(missing_ok=True)
                with holder.open("x", encoding="utf-8", errors="replace") as file:
                    file.write(f"process {os.getpid()} on {socket.gethostname()}")
                    file.write("" if setup.path is None else f", with {setup.path.resolve()}")
        yield


def addresses_in(setup: Setup, live: "Station | None") -> dict[str, str]:
    """Of the declared instruments, and of those in the lab's Station that the setup names."""
    addresses = {}
    for name, entry in setup.instruments.items():
        given = entry.address or next((entry.init[k] for k in ADDRESS_KEYS if k in entry.init), "")
        port = entry.port or entry.init.get("port")
        if given:
            addresses[name] = f"{given}:{port}" if port else str(given)
    used = setup.model_dump(mode="json", include={"wiring", "options", "cabling"})
    words = set(re.findall(r"\w+", json.dumps(used, ensure_ascii=False)))
    for name, component in ({} if live is None else live.components).items():
        if name in words and isinstance(address := getattr(component, "address", None), str):
            addresses[name] = address
    return addresses


def place_of(address: str) -> str:
    """One spelling for all the ways to reach an instrument: by name or number, on any protocol."""
    text = address.strip().lower()
    first, *rest = (field for field in text.split("::") if field not in ("instr", "socket"))
    if match := re.fullmatch(r"(?:asrl|com)(?:com)?(\S+)", first) if "." not in first else None:
        return f"serial {match[1]}"
    if first.startswith("/dev/"):
        return f"serial {first}"
    if match := re.fullmatch(r"(gpib|usb|vxi|pxi)(\d*)", first):
        numbers = [
            str(int(each, 16)) if re.fullmatch(r"0x[0-9a-f]+", each) else each for each in rest
        ]
        return " ".join(
            [match[1] + (match[2] or "0"), *numbers[: 3 if match[1] == "usb" else None]]
        )
    host, *beyond = rest if re.fullmatch(r"tcpip\d*", first) and rest else first.split(":")
    with suppress(OSError, UnicodeError):
        host = socket.gethostbyname(host)
    # Behind a GPIB gateway, or the ports of this computer, there are many instruments.
    is_hub = _is_loopback(host) or any(each.startswith("gpib") for each in beyond)
    return " ".join([host, *beyond]) if is_hub else host


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _take(stack: ExitStack, lock: FileLock) -> bool:
    try:
        lock.acquire(blocking=False)
    except Timeout:
        return False
    stack.callback(lock.release)
    return True


def _lock_folder() -> Path:
    """The same for every account, which the temporary folder need not be."""
    if given := os.environ.get(FOLDER_VARIABLE):
        return Path(given)
    shared = os.environ.get("PROGRAMDATA", "C:/ProgramData") if sys.platform == "win32" else "/tmp"
    folder = Path(shared) / "ses-control-locks"
    with suppress(FileExistsError):
        folder.mkdir()
        folder.chmod(0o777)
    return folder
