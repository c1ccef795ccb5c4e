"""The AWGs and sources together: checking and loading them, and playing one upload in step."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np

from ses_control.backend.ramps import gather_biases
from ses_control.core.arrays import FloatArray
from ses_control.setup import Setup
from ses_instruments.rack import Rack
from ses_instruments.tektronix.drivers import take_drivers
from ses_instruments.tektronix.framing import Frame
from ses_instruments.tektronix.layout import Layout
from ses_instruments.tektronix.link import Link
from ses_instruments.tektronix.parking import OffsetCheck
from ses_instruments.tektronix.source import Source
from ses_instruments.tektronix.unit import Unit
from ses_instruments.tektronix.upload import Upload


class Player:
    def __init__(
        self, setup: Setup, layout: Layout, rack: Rack, emulated: Mapping[str, str] | None
    ) -> None:
        """Connects. `emulated` addresses replace the declared ones."""
        self._setup, self.layout, self._rack = setup, layout, rack
        drivers = take_drivers(setup, layout, rack, emulated)
        self._links = links = {
            name: Link(driver, setup.safety.timeout, borrowed=rack.is_live(name))
            for name, driver in drivers.items()
        }
        self.units = {
            name: Unit(drivers[name], links[name], name, layout)
            for name in layout.tracks
            if name in drivers
        }
        """The leader is first."""
        self.sources = {
            name: Source(drivers[name], links[name], modulator, layout.options.sources[name])
            for name, modulator in layout.modulators.items()
            if name in drivers
        }

    def inspect(self) -> dict[str, str]:
        """Each instrument's identity, once all are found to suit. Changes no output."""
        instruments: dict[str, Unit | Source] = {**self.units, **self.sources}
        rack, found = self._rack, {}

        def inspect(name: str) -> None:
            found[name] = instruments[name].inspect(to_park=rack.to_park)

        def review(name: str) -> None:
            unit = self.units[name]
            self.offset_check.review(name, unit.biases(), stopped=unit.is_stopped())

        for name in instruments:
            rack.attempt(name, partial(inspect, name))
        serials = {n: found[n].serial for n, unit in self.units.items() if unit.flux and n in found}
        self.offset_check = OffsetCheck(self._setup, self.layout, serials)
        for name in sorted(self.offset_check.unchecked):
            rack.attempt(name, partial(review, name))
        for name in rack.absent:
            self.units.pop(name, None)
            self.sources.pop(name, None)
        return {name: str(identity) for name, identity in found.items()}

    def ways_to_stop(self) -> list[Callable[[], None]]:
        """One for each instrument, RF first."""
        units = [partial(unit.stop, tolerant=True) for unit in self.units.values()]
        absent = [partial(self._rack.require, name) for name in self._rack.absent]
        return [*(source.switch_off for source in self.sources.values()), *units, *absent]

    def hand_back(self) -> None:
        for link in self._links.values():
            link.hand_back()

    def biases(self) -> FloatArray:
        """It fails for an absent unit with no flux line too, without which none can be loaded."""
        return gather_biases(
            len(self.layout.flux), [partial(self._biases_of, name) for name in self.layout.tracks]
        )

    def set_biases(self, volts: FloatArray) -> None:
        levels = dict(zip(self.layout.flux, volts.tolist(), strict=True))
        units = {
            name: unit
            for name, unit in self.units.items()
            if unit.flux and not math.isnan(levels[unit.flux[0]])
        }
        for name in units.keys() & self.offset_check.unchecked:
            self.offset_check.allow(units[name].biases(), volts)
        off = {port for unit in units.values() for port in unit.flux_off()}
        can_load = len(self.units) == len(self.layout.tracks) and not np.isnan(volts).any()
        needed = {
            port.unit for port in off if can_load and (levels[port] or not self._rack.to_park)
        }
        # A channel goes on last, with a silent sequence and no stale offset.
        if starting := [name for name in units if name in needed]:
            self._load([], volts, volts, starting)
        for name, unit in units.items():
            unit.set_offsets({p: levels[p] for p in unit.flux if name in needed or p not in off})
        for name in starting:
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
        for source in self.sources.values():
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
        for source in self.sources.values():
            source.confirm_on()
        for unit in units:
            unit.stop()

    def _biases_of(self, name: str) -> dict[int, float]:
        self._rack.require(name)
        return self.units[name].biases() if self.units[name].flux else {}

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
