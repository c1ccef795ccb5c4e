"""The connections inside Qblox's driver, for which it has no public interface.

Left alone it waits 60 s for a reply, and then takes that reply for the answer to the next question.
Every private name of the driver that this package uses is here, and one that is missing is refused.
"""

import asyncio
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ses_control.core.errors import RunError
from ses_control.core.signals import signals_held

MAINFRAME = 0  # its slot
SCPI_PORT = 5025
CLOSED = "it closed the connection"
CHECKED = "1.1.1 to 1.4.1"


class Sockets:
    """Of a Cluster that has none, such as a simulator."""

    def __init__(self, cluster: Any) -> None:
        self._cluster = cluster

    @contextmanager
    def guarded(self, timeout: float) -> Iterator[None]:
        """Around driver calls. A lab's own Cluster gets its time-outs back."""
        own = {each: _inside(each, "timeout") for each in self._transports().values()}
        try:
            for transport in own:
                transport.timeout = timeout
            yield
        finally:
            for transport, seconds in own.items():
                transport.timeout = seconds

    def address(self) -> str | None:
        """As a setup would give it."""
        if (main := self._transports().get(MAINFRAME)) is None:
            return None
        host, port = self._peer(main)
        return host if port == SCPI_PORT else f"{host}:{port}"

    def renew(self, slot: int) -> bool:
        """Connect anew to the mainframe or to one module. False if there is no connection."""
        return False

    def error_queue(self, slot: int) -> Any:
        """What answers `get_system_error` for a module; None if the mainframe does."""
        module = self._cluster.submodules[f"module{slot}"]
        return module if hasattr(module, "get_system_error") else None

    def connect_for_bins(self, slot: int) -> None:
        """A connection has to exist to be guarded."""

    def drop(self, slot: int) -> None:
        """Let go of a connection that may be broken, on which closing the driver would trip."""

    def _transports(self) -> dict[int, Any]:
        """By slot, those that lead to the network."""
        return {}

    def _peer(self, transport: Any) -> tuple[str, int]:
        return _inside(transport, "_host"), _inside(transport, "_port")


class _Blocking(Sockets):
    """Up to 1.2: plain sockets, and all but the bins go through the mainframe."""

    def renew(self, slot: int) -> bool:
        if not (transports := self._transports()):
            return False
        if slot == MAINFRAME:
            main = transports[MAINFRAME]
            fresh = type(main)(*self._peer(main))
            for transport in transports.values():
                transport.close()
            self._cluster._scpi_transaction_connection_map.clear()
            main._socket = _Socket(fresh._socket)
        return True

    def connect_for_bins(self, slot: int) -> None:
        if self._transports():
            with self._cluster.scpi_transaction(slot, 0):
                pass

    def _peer(self, transport: Any) -> tuple[str, int]:
        return tuple(transport._socket.peer)

    def _transports(self) -> dict[int, Any]:
        modules = _inside(self._cluster, "_scpi_transaction_connection_map")
        found = _networked(self._cluster, {s: _inside(c, "_interface") for s, c in modules.items()})
        for transport in found.values():
            _guard_socket(transport)
        return found


class _Streams(Sockets):
    """From 1.3: asyncio streams, one to the mainframe and one to each module."""

    @contextmanager
    def guarded(self, timeout: float) -> Iterator[None]:
        # A call that a signal cut short would stay in the driver's event loop, and go on later.
        with signals_held(), super().guarded(timeout):
            _inside(self._cluster, "_clear_config_cache")()
            yield

    def renew(self, slot: int) -> bool:
        self.drop(slot)
        if transport := self._transports().get(slot):
            transport.reconnect()
        return True

    def error_queue(self, slot: int) -> Any:
        return self._modules()[slot]

    def drop(self, slot: int) -> None:
        """The driver's own `reconnect` fails for good once the far end has reset the line."""
        if (transport := self._transports().get(slot)) and (writer := transport._writer):
            transport._writer = None

            async def abort() -> None:
                writer.transport.abort()

            transport._run_in_loop(abort())

    def _modules(self) -> dict[int, Any]:
        return dict(_inside(_inside(self._cluster, "_scpi"), "_slot_connections"))

    def _transports(self) -> dict[int, Any]:
        found = _networked(self._cluster, self._modules())
        for transport in found.values():
            _guard_stream(transport)
        return found


def sockets_of(cluster: Any) -> Sockets:
    if hasattr(cluster, "reconnect_slot"):
        return _Streams(cluster)
    vendors = any(each.__module__.startswith("qblox_instruments") for each in type(cluster).__mro__)
    return _Blocking(cluster) if vendors else Sockets(cluster)


@contextmanager
def guarded_from_the_start(timeout: float) -> Iterator[None]:
    """Around creating a driver, which asks its first questions before it can be reached."""
    from qblox_instruments import Cluster
    from qblox_instruments.ieee488_2 import IpTransport

    connect = IpTransport.__init__
    guard = _guard_stream if hasattr(Cluster, "reconnect_slot") else _guard_socket

    def connect_and_guard(transport: Any, *arguments: Any, **options: Any) -> None:
        connect(transport, *arguments, **options)
        transport.timeout = timeout
        guard(transport)

    IpTransport.__init__ = connect_and_guard
    try:
        yield
    finally:
        IpTransport.__init__ = connect


def _guard_socket(transport: Any) -> None:
    if not isinstance(_inside(transport, "_socket"), _Socket):
        transport._socket = _Socket(transport._socket)


def _guard_stream(transport: Any) -> None:
    for name in ("reconnect", "_writer", "_run_in_loop"):
        _inside(transport, name)
    if not isinstance(_inside(transport, "_reader"), _Reader):
        transport._reader = _Reader(transport._reader)


class _Socket(socket.socket):
    """Takes over a connection, and raises where the driver would read nothing for ever."""

    def __init__(self, plain: socket.socket) -> None:
        self.peer = plain.getpeername()[:2]  # a broken socket no longer knows it
        timeout = plain.gettimeout()
        super().__init__(fileno=plain.detach())
        self.settimeout(timeout)

    def recv(self, size: int, flags: int = 0) -> bytes:
        if not (data := super().recv(size, flags)) and size:
            raise ConnectionResetError(CLOSED)
        return data

    def makefile(self, *_: Any, **__: Any) -> Any:
        """The driver makes one for each reply. A real one's finalizer would swallow a Ctrl-C."""
        return self

    def readline(self) -> bytes:
        received = bytearray()
        while b"\n" not in received:
            received += self.recv(1 << 16)
        return bytes(received[: received.index(b"\n") + 1])


class _Reader:
    """The same for a stream, where the driver would also take half a line for a reply."""

    def __init__(self, stream: asyncio.StreamReader) -> None:
        self._stream = stream

    async def read(self, size: int) -> bytes:
        if not (data := await self._stream.read(size)) and size:
            raise ConnectionResetError(CLOSED)
        return data

    async def readline(self) -> bytes:
        if not (line := await self._stream.readline()).endswith(b"\n"):
            raise ConnectionResetError(CLOSED)
        return line

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _networked(cluster: Any, modules: dict[int, Any]) -> dict[int, Any]:
    from qblox_instruments.ieee488_2 import DummyTransport

    owners = {MAINFRAME: cluster} | modules
    found = {slot: _inside(owner, "_transport") for slot, owner in owners.items()}
    return {slot: each for slot, each in found.items() if not isinstance(each, DummyTransport)}


def _inside(owner: Any, name: str) -> Any:
    if not hasattr(owner, name):
        from qblox_instruments import __version__

        raise RunError(
            f"qblox-instruments {__version__} has no {type(owner).__name__}.{name}, so a late "
            f"reply could be taken for a bias. Install one of the releases {CHECKED}."
        )
    return getattr(owner, name)
