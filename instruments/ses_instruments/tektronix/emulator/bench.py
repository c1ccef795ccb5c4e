"""Emulated instruments with their cables: clock, triggers, and I and Q."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import ClassVar, NamedTuple

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.core.errors import RunError
from ses_instruments.chip import Acquisition, Outputs, Trace
from ses_instruments.offline.scpi import ScpiInstrument
from ses_instruments.offline.scpi_server import Server
from ses_instruments.tektronix.emulator.assets import Waveform
from ses_instruments.tektronix.emulator.awg import EmulatedAwg
from ses_instruments.tektronix.emulator.memory import Entry
from ses_instruments.tektronix.emulator.readings import WORST, Readings
from ses_instruments.tektronix.emulator.source import EmulatedSource

Channel = tuple[str, int]

CHANNELS = range(1, 9)
STRAY_LAG = 13  # samples by which a unit starts late unless it is locked to the leader


class Cables(NamedTuple):
    """The unit of `start` also sends its clock and sync signal to the others."""

    start: Channel
    """Its marker 1 goes to Trigger A of every unit."""
    digitizer: Channel
    inputs: Mapping[str, tuple[Channel, Channel]]
    """The channels on each source's I and Q."""


class Bench:
    _served: ClassVar[dict[str, "Bench"]] = {}

    def __init__(self, units: Sequence[str], cables: Cables, readings: Readings = WORST) -> None:
        self.cables = cables
        self.awgs = {name: EmulatedAwg(name, self._pass_on_start, readings) for name in units}
        self.sources = {name: EmulatedSource(name) for name in cables.inputs}
        self.instruments: dict[str, ScpiInstrument] = {**self.awgs, **self.sources}
        self.servers: dict[str, Server] = {}
        self.unplugged: set[str] = set()
        """Units whose Trigger A cable is out."""

    @classmethod
    def at(cls, address: str) -> "Bench | None":
        """The bench in this process that answers at a VISA address."""
        return cls._served.get(address)

    @property
    def addresses(self) -> Mapping[str, str]:
        return {name: server.address for name, server in self.servers.items()}

    @contextmanager
    def serving(self) -> Iterator[Mapping[str, str]]:
        lock = threading.Lock()
        with ExitStack() as stack:
            for name, instrument in self.instruments.items():
                self.servers[name] = server = Server(instrument, lock)
                stack.callback(server.close)
                self._served[server.address] = self
                stack.callback(self._served.pop, server.address)
            yield self.addresses

    def shots(
        self, window: int, channels: Sequence[tuple[str, float]]
    ) -> Iterator[tuple[Outputs, int]]:
        """Each step that triggered the digitizer: what was put out in it, and how many times."""
        unit, marked = self.cables.digitizer
        leader = self.awgs[unit]
        rate, reference = leader.get("rate"), leader.played(marked)
        if not any(_edges(leader, marked, entry) for entry in reference):
            return
        played = {(n, c): awg.played(c) for n, awg in self.awgs.items() for c in CHANNELS}
        del played[self.cables.start]
        for (name, channel), entries in played.items():
            rhythm = self.awgs[name].get("rate"), _rhythm(entries)
            if entries and reference and rhythm != (rate, _rhythm(reference)):
                raise RunError(f"{name}.ch{channel} drifts away from {unit}.ch{marked}.")

        @cache
        def levels(name: str, channel: int, waveform: Waveform) -> tuple[FloatArray, bool]:
            volts = self.awgs[name].volts(channel, waveform)
            return volts, bool((volts == volts[0]).all())

        def trace(name: str, channel: int, step: int) -> Trace:
            if not (entries := played[name, channel]):
                return Trace(self.awgs[name].bias(channel))
            runs = [(*levels(name, channel, each), n) for each, n in entries[step].waveforms]
            return _trace(runs, self._lag(name, channel))

        for step, entry in enumerate(reference):
            if not (edges := _edges(leader, marked, entry)):
                continue
            if len(edges) > 1:
                raise RunError(f"{unit}.ch{marked} triggers more than once in step {step + 1}.")
            traces = {channel: trace(*channel, step) for channel in played}
            acquisition = Acquisition(edges[0] + self._lag(unit, marked), window, channels)
            tones = {
                name: self.sources[name].tones(traces[i], traces[q], acquisition.start + window)
                for name, (i, q) in self.cables.inputs.items()
            }
            ports = {f"{name}.ch{channel}": each for (name, channel), each in traces.items()}
            period, repeats = _rhythm([entry])[0]
            yield Outputs(rate, ports, tones, acquisition, period / rate), repeats

    def _pass_on_start(self) -> None:
        unit, channel = self.cables.start
        leader = self.awgs[unit]
        if not any(_edges(leader, channel, entry) for entry in leader.played(channel)):
            return
        low, high = leader.get("marker_low", channel, 1), leader.get("marker_high", channel, 1)
        for name, awg in self.awgs.items():
            if name not in self.unplugged and low < awg.get("trigger_level") < high:
                awg.trigger("TrigA")

    def _lag(self, name: str, channel: int) -> int:
        awg, leader = self.awgs[name], self.awgs[self.cables.start[0]]
        locked = awg is leader or (
            (leader.get("sync"), leader.get("role"), leader.get("clock_out")) == (1, "MAST", 1)
            and (awg.get("sync"), awg.get("role"), awg.get("clock")) == (1, "SLAV", "EXT")
            and awg.get("clock_in") == leader.clock_frequency()
            and awg.get("multiplier") == awg.get("divider")
        )
        on_time = locked and awg.get("trigger_slope") == "POS"
        late = awg.get("skew", channel) + awg.get("phase") / 360 / awg.clock_frequency()
        strays = (not on_time) + awg.get("interpolated", channel)  # a filter takes its time too
        return int(round(late * awg.get("rate")) + STRAY_LAG * strays)


def _rhythm(entries: Sequence[Entry]) -> list[tuple[int, int]]:
    """The length and the repeats of each step."""
    return [
        (sum(len(each.samples) * n for each, n in entry.waveforms), entry.repeats or 0)
        for entry in entries
    ]


def _edges(awg: EmulatedAwg, channel: int, entry: Entry) -> list[int]:
    edges: list[int] = []
    start = 0
    for waveform, repeats in entry.waveforms:
        length = len(waveform.samples)
        for edge in awg.rising_edges(channel, waveform):
            edges += range(start + edge, start + repeats * length, length)
        start += repeats * length
    return edges


def _trace(runs: Sequence[tuple[FloatArray, bool, int]], start: int) -> Trace:
    """From runs of (volts, whether they are flat, repeats). A shot rests where it ends."""
    rest, pieces = float(runs[-1][0][-1]), []
    for volts, flat, repeats in runs:
        if not (flat and volts[0] == rest):
            whole = np.tile(volts, repeats)
            moved = np.flatnonzero(whole != rest)
            pieces.append((start + int(moved[0]), whole[moved[0] : moved[-1] + 1]))
        start += len(volts) * repeats
    return Trace(rest, pieces)
