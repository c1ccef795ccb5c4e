"""An emulated rack as the wire sees it, with an oscilloscope on every flux line."""

import hashlib
from contextlib import ExitStack, contextmanager, nullcontext
from typing import NamedTuple

import numpy as np

from campaign.wire import LOOPBACK

LINES = ("q1", "q2", "c1_2")


class Outputs(NamedTuple):
    """What a rack puts out at one moment. Volts are by flux line, the rest by instrument."""

    steady: tuple
    rf_on: frozenset
    playing: frozenset


class Shelf:
    """Instruments of one make. They know no more than the commands that have reached them."""

    rack: "Rack"
    sockets: list
    """(instrument, slot or None) of each port that it listens on."""

    def carry_out(self, call):
        """Returns the bytes of the reply."""
        raise NotImplementedError

    def complain(self, call):
        """Put an entry in the error queue."""
        raise NotImplementedError

    def declare(self, setup, ports):
        """Enter itself in the keys of a setup."""
        raise NotImplementedError

    def outputs(self):
        return Outputs(np.zeros(len(LINES)), frozenset(), frozenset())

    def plugged_in(self, ports):
        """A context in which the driver can reach it."""
        return nullcontext()


class ScpiShelf(Shelf):
    def __init__(self, instruments):
        self.instruments, self.sockets = instruments, [(name, None) for name in instruments]

    def carry_out(self, call):
        reply = self.instruments[call.instrument].execute(call.text, call.block)
        return b"" if reply is None else f"{reply}\n".encode()

    def complain(self, call):
        self.instruments[call.instrument].errors.append('-200,"Execution error"')

    def declare(self, setup, ports):
        for name in self.instruments:
            setup["instruments"].setdefault(name, {}).update(
                address=f"TCPIP0::{LOOPBACK}::{ports[name, None]}::SOCKET",
                init={"visalib": "@py", "device_clear": False},
            )


class Rack:
    """It keeps its state from run to run. `history` has every state of its outputs, and `peaks`
    the largest volts on each flux line, pulses included."""

    def __init__(self, *shelves):
        self.shelves = shelves
        self._owners = {name: shelf for shelf in shelves for name, _ in shelf.sockets}
        self.sockets = [each for shelf in shelves for each in shelf.sockets]
        for shelf in shelves:
            shelf.rack = self
        self.start_watching()

    @contextmanager
    def plugged_in(self, ports):
        with ExitStack() as stack:
            for shelf in self.shelves:
                stack.enter_context(shelf.plugged_in(ports))
            yield

    def start_watching(self):
        self.history, self.peaks = [], np.zeros(len(LINES))
        self._look()

    def execute(self, call):
        reply = self._owners[call.instrument].carry_out(call)
        if not call.is_query:
            self._look()
        return reply

    def refuse(self, call):
        """A command has no effect. A query is answered, as a missing reply is another fault."""
        reply = self.execute(call) if "?" in call.text else b""
        self._owners[call.instrument].complain(call)
        return reply

    def pulse(self, swings):
        """Volts about the steady ones, shape (any, lines)."""
        self.peaks = np.max([self.peaks, *np.abs(np.add(self._outputs().steady, swings))], axis=0)

    def echo(self, played, shots, qubits):
        """IQ points in place of a chip's: a hash, so that any other output gives other points."""
        millivolts = np.rint(np.multiply(self._outputs().steady, 1e3)).astype(int).tolist()
        digest = hashlib.sha256(repr((played, millivolts)).encode()).digest()
        points = np.random.default_rng(list(digest)).uniform(0.001, 0.01, (shots, qubits, 2))
        return points @ [1, 1j] * np.where(np.arange(qubits), -1, 1)  # q1 is excited

    def _outputs(self):
        steady, rf_on, playing = zip(*(shelf.outputs() for shelf in self.shelves), strict=True)
        volts = tuple(np.sum(steady, axis=0).tolist())
        return Outputs(volts, frozenset().union(*rf_on), frozenset().union(*playing))

    def _look(self):
        if self.history[-1:] != [now := self._outputs()]:
            self.history.append(now)
            self.peaks = np.maximum(self.peaks, np.abs(now.steady))
