"""A raw SCPI socket on loopback, in front of one emulated instrument."""

import re
import socket
import threading
import time
from contextlib import suppress

from ses_instruments.offline.scpi import ScpiError, ScpiInstrument

LOOPBACK = "127.0.0.1"
# A message ends with its line, or has a block of counted bytes as its last argument.
MESSAGE = re.compile(rb'((?:"[^"\n]*"|[^"#\n])*)(?:#([1-9])|(?:[^\n]*)\n)')


class Server:
    def __init__(self, instrument: ScpiInstrument, lock: threading.Lock) -> None:
        """`lock` is shared by instruments that are cabled together."""
        self._instrument, self._lock = instrument, lock
        self._listener = socket.create_server((LOOPBACK, 0))
        self._port = self._listener.getsockname()[1]
        self.address = f"TCPIP0::{LOOPBACK}::{self._port}::SOCKET"
        self.closing = False
        self._clients: dict[socket.socket, threading.Thread] = {}
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def close(self) -> None:
        self.closing = True
        socket.create_connection((LOOPBACK, self._port)).close()  # wakes the acceptor
        self._acceptor.join()
        self._listener.close()
        for client, thread in self._clients.items():
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)
            thread.join()

    def receive(self, client: socket.socket) -> bytes:
        if quick := getattr(socket, "TCP_QUICKACK", None):
            # Else each write that follows another waits 40 ms for a delayed acknowledgement.
            client.setsockopt(socket.IPPROTO_TCP, quick, 1)
        if not (data := client.recv(1 << 20)):
            raise ConnectionResetError
        return data

    def answer(self, client: socket.socket, pending: bytearray) -> None:
        """Read one message and carry it out. `pending` holds bytes that came early."""
        message, block = self._next_message(client, pending)
        with self._lock:
            reply = self._instrument.execute(message, block)
        if reply is not None:
            if (left := self._instrument.silent_until - time.monotonic()) > 0:
                time.sleep(left)
            client.sendall(f"{reply}\n".encode())

    def _accept(self) -> None:
        while True:
            client, _ = self._listener.accept()
            if self.closing:
                client.close()
                return
            self._clients[client] = threading.Thread(target=self._serve, args=[client], daemon=True)
            self._clients[client].start()

    def _serve(self, client: socket.socket) -> None:
        pending = bytearray()
        with client, suppress(OSError):
            while True:
                self.answer(client, pending)

    def _next_message(self, client: socket.socket, pending: bytearray) -> tuple[str, bytes | None]:
        def take(count: int) -> bytes:
            while len(pending) < count:
                pending.extend(self.receive(client))
            taken = bytes(memoryview(pending)[:count])
            del pending[:count]
            return taken

        while not (match := MESSAGE.match(pending)):
            pending.extend(self.receive(client))
        digits = int(match[2] or 0)
        head = take(match.end()).decode("ascii", "replace")
        if not digits:
            return head, None
        try:
            block = take(int(take(digits)))
        except (OSError, ValueError) as error:
            self._instrument.errors.append(str(ScpiError(-161, "the block broke off")))
            raise ConnectionResetError from error
        if self._instrument.needs_terminator and take(1) != b"\n":
            while take(1) != b"\n":
                pass
            self._instrument.errors.append(str(ScpiError(-103, "text follows the block")))
            return "", None
        return head[:-2], block
