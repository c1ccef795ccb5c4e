"""The connected instruments: loading them, and playing one upload in step."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ses_control.backend.ramps import gather_biases
from ses_control.core.arrays import FloatArray
from ses_instruments.tektronix.framing import Frame
from ses_instruments.tektronix.layout import Layout
from ses_instruments.tektronix.parking import OffsetCheck
from ses_instruments.tektronix.source import Source
from ses_instruments.tektronix.unit import Unit
from ses_instruments.tektronix.upload import Upload


@dataclass(frozen=True)
class Player:
    """The first of the `units` leads."""

    layout: Layout
    units: Mapping[str, Unit]
    sources: Sequence[Source]
    offset_check: OffsetCheck

    def biases(self) -> FloatArray:
        readers = [unit.biases for unit in self.units.values() if unit.flux]
        return gather_biases(len(self.layout.flux), readers)

    def set_biases(self, volts: FloatArray) -> None:
        levels = dict(zip(self.layout.flux, volts.tolist(), strict=True))
        units = {
            name: unit
            for name, unit in self.units.items()
            if unit.flux and not math.isnan(levels[unit.flux[0]])
        }
        for name in units.keys() & self.offset_check.unchecked:
            self.offset_check.allow(units[name].biases(), volts)
        off = [name for name, unit in units.items() if not unit.flux_is_on()]
        if np.isnan(volts).any():  # loading needs every unit
            units, off = {name: units[name] for name in units.keys() - off}, []
        # A channel goes on last, with a silent sequence and no stale offset.
        if off:
            self._load([], volts, volts, off)
        for unit in units.values():
            unit.set_offsets(levels)
        for name in off:
            self.units[name].switch_flux_on()

    @contextmanager
    def playing(
        self, parts: Sequence[tuple[Frame, int]], arm: Callable[[], None]
    ) -> Iterator[None]:
        """`arm` readies the digitizer. What it gives inside counts only if this ends cleanly."""
        units, idle = self.units.values(), parts[0][0].playback.idle
        self.offset_check.allow(dict.fromkeys(range(len(idle)), 0.0), idle)
        self._load(parts, idle, self.biases(), self.units)
        for unit in reversed(list(units)):
            unit.arm()
        for source in self.sources:
            source.switch_on()
        arm()
        for unit in units:
            unit.confirm_waiting()
        self.units[self.layout.leader].trigger()
        for unit in units:
            unit.confirm_running()
        yield
        for unit in units:
            unit.confirm_running()
        for source in self.sources:
            source.confirm_on()
        for unit in units:
            unit.stop()

    def _load(
        self,
        parts: Sequence[tuple[Frame, int]],
        idle: FloatArray,
        offsets: FloatArray,
        names: Iterable[str],
    ) -> None:
        sequences = {name: self.units[name].library.unused_name() for name in names}
        files = Upload(self.layout, sequences, idle, offsets).files(parts)
        for unit in self.units.values():
            unit.stop()
        for name in files:  # interpolation has to be off before the rate is set
            self.units[name].set_channels()
        clock = None
        for unit in self.units.values():
            clock = unit.set_clock(clock)
        for name, seqx in files.items():
            self.units[name].load(seqx)
