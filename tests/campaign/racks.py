"""Emulated racks as the wire sees them, with an oscilloscope on every flux line."""

import hashlib
from abc import ABC, abstractmethod
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np


class Outputs(NamedTuple):
    """What a rack puts out at one moment. Volts are by flux line, the rest by instrument."""

    steady: tuple
    rf_on: frozenset
    playing: frozenset


class Rack(ABC):
    """Instruments that keep their state from run to run. They know no more than their commands."""

    sockets: list
    """(instrument, slot or None) of each port that it listens on."""

    def __init__(self, lines):
        self.lines = lines
        self.history, self.peaks = [], np.zeros(len(lines))

    @abstractmethod
    def carry_out(self, call):
        """Returns the bytes of the reply."""

    @abstractmethod
    def complain(self, call):
        """Put an entry in the error queue."""

    @abstractmethod
    def outputs(self): ...

    @abstractmethod
    def declare(self, setup, ports):
        """Turn the keys of an offline setup into those of a lab with this rack."""

    def plugged_in(self, ports):
        """A context in which the drivers can reach it."""
        return nullcontext()

    def execute(self, call):
        reply = self.carry_out(call)
        if not call.header.endswith("?"):
            self.look()
        return reply

    def refuse(self, call):
        """A command has no effect. A query is answered, as a missing reply is another fault."""
        reply = self.carry_out(call) if call.header.endswith("?") else b""
        self.complain(call)
        return reply

    def start_watching(self):
        self.history, self.peaks = [], np.zeros(len(self.lines))
        self.look()

    def look(self):
        now = self.outputs()
        if self.history[-1:] != [now]:
            self.history.append(now)
            self.saw(now.steady)

    def saw(self, volts):
        self.peaks = np.maximum(self.peaks, np.abs(volts))

    def echo(self, played, shots, qubits):
        """IQ points in place of a chip's: a hash, so that any other output gives other points."""
        steady = np.rint(np.array(self.outputs().steady) * 1e3).astype(int).tolist()
        digest = hashlib.sha256(repr((played, steady)).encode()).digest()
        points = np.random.default_rng(list(digest)).uniform(0.001, 0.01, (shots, qubits, 2))
        return points @ [1, 1j] * np.where(np.arange(qubits), -1, 1)  # q1 is excited
