"""The network between the host and a rack: sockets on loopback, on which faults strike."""

import re
import select
import signal
import socket
import struct
import threading
import time
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

LOOPBACK = "127.0.0.1"
LATE = 1.5  # time-outs
# A message ends with its line, or with a block of counted bytes. A line end after that is spare.
HEAD = re.compile(rb'\s*((?:"[^"\n]*"|[^"#\n])+)(?:#([1-9])|[^\n]*\n)')

FAULTS = {
    "dropped connection": ("lost command", "lost reply", "half a reply", "gone"),
    "late reply": ("late reply", "stall", "silent"),
    "instrument error": ("refusal",),
    "signal": ("SIGINT", "SIGTERM", "SIGHUP"),
}
LASTING = ("gone", "silent")  # until the run has ended


class Call(NamedTuple):
    """One message to an instrument. A Cluster has a further socket for each `slot`."""

    instrument: str
    slot: int | None
    text: str
    block: bytes | None

    @property
    def header(self):
        return self.text.partition(" ")[0]

    @property
    def is_query(self):
        return all("?" in each for each in self.text.split(";"))

    def __str__(self):
        return f"{self.instrument} {self.text[:60]!r}"


class Wire:
    """Serves `rack.sockets`, and numbers the calls. `faults` says what happens to which."""

    def __init__(self, rack, timeout):
        self.rack, self.timeout = rack, timeout
        self.calls, self.changed_at = [], []
        self.faults, self.struck, self.lost = {}, [], {}
        self._rack_lock, self._parsers = threading.Lock(), defaultdict(threading.Lock)
        self._listeners = {socket.create_server((LOOPBACK, 0)): each for each in rack.sockets}
        self.ports = {each: port.getsockname()[1] for port, each in self._listeners.items()}
        self._clients, self._idle, self._delays = {}, set(), {}
        self._wake, self._woken = socket.socketpair()
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def settle(self):
        """Returns once the instruments have worked off all that was sent."""
        while not all(map(self._is_done, list(self._clients))):
            time.sleep(0.002)

    def close(self):
        self._wake.close()
        self._acceptor.join()
        for client, thread in self._clients.items():
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)
            thread.join()
        for each in (*self._listeners, self._woken):
            each.close()

    def _is_done(self, client):
        try:
            return not select.select([client], [], [], 0)[0] and client in self._idle
        except (OSError, ValueError):  # it is closed
            return True

    def _accept(self):
        while self._woken not in (
            ready := select.select([*self._listeners, self._woken], [], [])[0]
        ):
            client = ready[0].accept()[0]
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            place = self._listeners[ready[0]]
            thread = threading.Thread(target=self._serve, args=[client, place], daemon=True)
            thread.start()
            self._clients[client] = thread

    def _serve(self, client, place):
        pending = bytearray()
        with client, suppress(OSError):
            while True:
                self._answer(client, Call(*place, *self._next_message(client, pending)))

    def _answer(self, client, call):
        fault = self._fault_of(call)
        if fault in ("lost command", "gone"):  # these reset the connection, and the others end it
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            raise ConnectionResetError
        if fault == "silent":
            return
        # A signal without a handler would kill this process. The checks miss it instead.
        if fault in FAULTS["signal"] and callable(signal.getsignal(signal.Signals[fault])):
            signal.pthread_kill(threading.main_thread().ident, signal.Signals[fault])
        # An instrument has one parser, so a stall holds up its other connections too.
        with self._parsers[call.instrument]:
            if fault == "stall":
                time.sleep(LATE * self.timeout)
            reply = self._deliver(call, refused=fault == "refusal")
        if fault == "late reply":
            self._delays[client] = LATE * self.timeout
        if fault in ("lost reply", "half a reply"):
            client.sendall(reply[: len(reply) // 2] if fault == "half a reply" else b"")
            raise ConnectionResetError
        if reply:
            if client in self._delays:
                time.sleep(self._delays.pop(client))
            client.sendall(reply)

    def _deliver(self, call, refused):
        with self._rack_lock:
            states = len(self.rack.history)
            reply = self.rack.refuse(call) if refused else self.rack.execute(call)
            if len(self.rack.history) > states:
                self.changed_at.append(len(self.calls) - 1)
            return reply

    def _fault_of(self, call):
        with self._rack_lock:
            fault = self.faults.get(len(self.calls))
            self.calls.append(call)
            if fault:
                self.struck.append((fault, call))
            if fault in LASTING:
                self.lost[call.instrument] = fault
            return fault if fault in FAULTS["signal"] else self.lost.get(call.instrument, fault)

    def _next_message(self, client, pending):
        def receive():
            self._idle.add(client)
            client.recv(1, socket.MSG_PEEK)
            self._idle.discard(client)
            if quick := getattr(socket, "TCP_QUICKACK", None):  # or each write waits 40 ms
                client.setsockopt(socket.IPPROTO_TCP, quick, 1)
            if not (data := client.recv(1 << 20)):
                raise ConnectionResetError
            pending.extend(data)

        def take(count):
            while len(pending) < count:
                receive()
            taken = bytes(pending[:count])
            del pending[:count]
            return taken

        while not (match := HEAD.match(bytes(pending[:20_000]))):
            receive()
        take(match.end())
        return match[1].decode().strip(), take(int(take(int(match[2])))) if match[2] else None
