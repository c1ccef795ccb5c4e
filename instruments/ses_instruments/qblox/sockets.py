"""The sockets inside Qblox's driver, for which it has no public interface.

Left alone it waits 60 s for a reply, spins for ever if the line drops inside a binary reply, and
cannot connect anew. This follows release 1.1.1. A driver that is built otherwise is not touched.
"""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _Socket(socket.socket):
    """Takes over a connection, and raises where a plain socket would read nothing."""

    def __init__(self, plain: socket.socket) -> None:
        self.peer = plain.getpeername()[:2]  # a broken socket no longer knows it
        super().__init__(fileno=plain.detach())

    def recv(self, size: int, flags: int = 0) -> bytes:
        if not (data := super().recv(size, flags)) and size:
            raise ConnectionResetError("it closed the connection")
        return data

    def recv_into(self, buffer: Any, nbytes: int = 0, flags: int = 0) -> int:
        if not (count := super().recv_into(buffer, nbytes, flags)):
            raise ConnectionResetError("it closed the connection")
        return count


@contextmanager
def guarded(cluster: Any, timeout: float) -> Iterator[None]:
    """Around driver calls. A lab's own Cluster gets its time-outs back."""
    own = {transport: transport.timeout for transport in _transports(cluster)}
    try:
        for transport in own:
            if not isinstance(transport._socket, _Socket):
                transport._socket = _Socket(transport._socket)
            transport.timeout = timeout
        yield
    finally:
        for transport, seconds in own.items():
            transport.timeout = seconds


def connect_module(cluster: Any, slot: int) -> None:
    """Bins come over a connection to the module itself, which must exist to be guarded."""
    if _transports(cluster):
        with cluster.scpi_transaction(slot, 0):
            pass


def reconnect(cluster: Any) -> bool:
    """Give the driver a new connection to the same address. False if that cannot be done."""
    transports = _transports(cluster)
    if not transports or not isinstance((main := transports[0])._socket, _Socket):
        return False
    fresh = type(main)(*main._socket.peer)
    for transport in transports:
        transport.close()
    cluster._scpi_transaction_connection_map.clear()
    main._socket = _Socket(fresh._socket)
    return True


def _transports(cluster: Any) -> list[Any]:
    """The one to the Cluster, and then those to single modules."""
    try:
        modules = cluster._scpi_transaction_connection_map.values()
        found = [cluster._transport, *(each._interface._transport for each in modules)]
        return [each for each in found if isinstance(each._socket, socket.socket)]
    except AttributeError:
        return []
