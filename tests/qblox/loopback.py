"""The vendor's dummy Cluster behind loopback ports, the mainframe's and each module's."""

import re
import socket
import struct
import threading
from contextlib import suppress

from qblox.vendors import SLOTS, qi


class Loopback:
    """`faults` maps the pattern of a command to `fault(client, reply)`, which stands in once."""

    def __init__(self):
        self.dummy = qi.ieee488_2.ClusterDummyTransport(SLOTS)
        self.parts = {0: self.dummy} | {slot: self.dummy._modules[str(slot)] for slot in SLOTS}
        self.faults, self.clients, self.silent = {}, [], set()
        self._lock = threading.Lock()
        self._listeners = {slot: socket.create_server(("127.0.0.1", 0)) for slot in self.parts}
        for slot in self.parts:
            threading.Thread(target=self._accept, args=[slot], daemon=True).start()

    def port(self, slot=0):
        return self._listeners[slot].getsockname()[1]

    def hang_up(self):
        while self.clients:
            with suppress(OSError):
                self.clients.pop().shutdown(socket.SHUT_RDWR)

    def close(self):
        self.hang_up()
        for listener in self._listeners.values():
            listener.close()

    def _accept(self, slot):
        with suppress(OSError):
            while client := self._listeners[slot].accept()[0]:
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.clients.append(client)
                threading.Thread(target=self._serve, args=[slot, client], daemon=True).start()

    def _serve(self, slot, client):
        with suppress(OSError), client, client.makefile("rb") as stream:
            for line in stream:
                if slot in self.silent:
                    continue
                command, reply = self._execute(self.parts[slot], line, stream)
                pattern = next((each for each in self.faults if re.search(each, command)), None)
                if pattern is None:
                    client.sendall(reply)
                elif self.faults.pop(pattern)(client, reply) == "gone":
                    return

    def _execute(self, part, line, stream):
        command, mark, block = line.partition(b"#")
        if mark:
            digits = int(block[:1])
            block += stream.read(2 + digits + int(block[1 : 1 + digits]) - len(block))
        command = command.decode().strip()
        with self._lock:
            for each in self.parts.values():
                each._data_out = each._bin_out = None
            part._execute_cmd(*part._parse_cmd(command), mark + block or None)
            reply = part._bin_out if part._data_out is None else f"{part._data_out}\n".encode()
        return command, reply if "?" in command else b""


def late(client, reply):
    """It comes only with the next question."""
    client.recv(1, socket.MSG_PEEK)
    client.sendall(reply)


def closed(client, reply):
    """In the middle of the reply."""
    client.sendall(reply[:4])
    client.shutdown(socket.SHUT_RDWR)


def reset(client, reply):
    client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    return "gone"
