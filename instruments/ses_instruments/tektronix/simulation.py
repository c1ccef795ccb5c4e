"""An offline setup's surroundings: emulated instruments, and the mock chip on their cables."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from ses_control.setup import Setup
from ses_instruments.feed import Feed, Shots
from ses_instruments.mixers import Mixer
from ses_instruments.offline.matching import open_chip
from ses_instruments.rack import Rack
from ses_instruments.tektronix.emulator import Bench, Cables, Readings
from ses_instruments.tektronix.emulator.source import Skew
from ses_instruments.tektronix.layout import Layout
from ses_instruments.tektronix.modulators import impairments


class Simulation:
    """The rack is as the setup says, and its units have passed the check of their offsets."""

    def __init__(self, setup: Setup, layout: Layout) -> None:
        self._setup, self._layout = setup, layout
        inputs = {name: (each.i, each.q) for name, each in layout.modulators.items()}
        cables = Cables(layout.start_marker, layout.digitizer_marker, inputs)
        self.bench = Bench(list(layout.tracks), cables, Readings(offset_holds=True))
        """Like real instruments, it keeps its state from one connection to the next."""
        self.signal = Feed(self._shots)
        for name, source in self.bench.sources.items():
            own, mixer = layout.options.sources[name], layout.modulators[name].mixer
            if own.reference is not None:
                source.reference = f"{own.reference / 1e6:.0f}MHZ"
            if own.lo in ("in", "out"):
                source.options.append("SGS-K90")
            if isinstance(mixer, Mixer):
                source.flaw = Skew(*(-value for value in impairments(mixer).values()))

    @contextmanager
    def running(self, rack: Rack) -> Iterator[Mapping[str, str]]:
        """Serve the instruments on loopback, and give the address of each."""
        self.chip = open_chip(self._setup, str(self._layout.options.chip))
        live = [name for name in self.bench.instruments if rack.is_live(name)]
        if not live:
            with self.bench.serving() as addresses:
                yield addresses
            return
        benches = [Bench.at(rack.take(name).address) for name in live]
        for name, bench in zip(live, benches, strict=True):
            if bench is None or bench is not benches[0]:
                raise self._setup.error(
                    ("options", "chip"),
                    f"This setup is offline, but the Station's {name} is not emulated. "
                    "Remove options.chip to drive real instruments, or pass no Station.",
                )
            self.bench = bench
        yield self.bench.addresses

    def listen(self, frequencies: Sequence[float], length: int, rng: np.random.Generator) -> None:
        """What the digitizer was armed with, and the source of the chip's randomness."""
        feedlines = [modulator.name for modulator in self._layout.readout]
        self._channels = list(zip(feedlines, frequencies, strict=True))
        self._length, self._rng = length, rng

    def _shots(self) -> Iterator[Shots]:
        layout = self._layout
        carriers = {modulator.name: modulator.frequency for modulator in layout.readout}
        for outputs, count in self.bench.shots(self._length, self._channels):
            reference = outputs.traces[str(layout.digitizer_marker)]
            yield Shots(outputs, count, reference, carriers, self.chip, self._rng)
