"""An offline setup's surroundings: emulated instruments, and the mock chip on their cables."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from ses_control.core.arrays import ComplexArray
from ses_control.setup import Setup
from ses_instruments.offline.matching import open_chip
from ses_instruments.rack import Rack
from ses_instruments.tektronix.emulator import Bench, Cables
from ses_instruments.tektronix.layout import Layout


class Simulation:
    def __init__(self, setup: Setup, layout: Layout) -> None:
        self._setup, self._layout = setup, layout
        inputs = {name: (each.i, each.q) for name, each in layout.modulators.items()}
        self.bench = Bench(
            list(layout.tracks), Cables(layout.start_marker, layout.digitizer_marker, inputs)
        )
        """Like real instruments, it keeps its state from one connection to the next."""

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

    def signal(self) -> ComplexArray | None:
        points = [
            self.chip.measure(outputs, shots, self._rng)
            for outputs, shots in self.bench.shots(self._length, self._channels)
        ]
        return np.concatenate(points) if points else None
