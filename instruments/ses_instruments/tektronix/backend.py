"""The Tektronix backend: one upload and one trigger for each batch."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import groupby

import numpy as np
from qcodes.station import Station

from ses_control.backend import LabRequest, Part, Resource
from ses_control.backend.connection import gather_biases
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import RunError
from ses_control.setup import Setup
from ses_control.values.playback import Playback
from ses_instruments.offline.simulating import SimulatingBackend
from ses_instruments.rack import Rack, blamed_on
from ses_instruments.tektronix import example
from ses_instruments.tektronix.drivers import check_declared, create_digitizer, take_drivers
from ses_instruments.tektronix.layout import Layout
from ses_instruments.tektronix.limits import LARGEST_CODE
from ses_instruments.tektronix.ownership import owns
from ses_instruments.tektronix.samples import check_playable
from ses_instruments.tektronix.simulation import Simulation
from ses_instruments.tektronix.source import Source
from ses_instruments.tektronix.timeline import cut, split_repeats
from ses_instruments.tektronix.unit import Unit
from ses_instruments.tektronix.upload import FRAME_STEPS, Upload

# Of all channels together. It also keeps each file under the 10⁹ bytes of one VISA write.
HOST_WAVEFORMS, MOST_HOST_SAMPLES = Resource("host", "waveform samples"), 2**27


class TektronixBackend(SimulatingBackend):
    def __init__(self, setup: Setup, station: Station | None = None) -> None:
        super().__init__(setup, station)
        self._lab_station = station
        self._layout = layout = Layout.of(setup)
        self.simulation = None if layout.options.chip is None else Simulation(setup, layout)
        self.offline = self.simulation is not None
        check_declared(setup, layout, station)
        signal = None if self.simulation is None else self.simulation.signal
        self.digitizer = create_digitizer(setup, layout, signal)
        self._units: dict[str, Unit] = {}
        self._sources: dict[str, Source] = {}
        self._identities: dict[str, str] = {}
        self._opened = ExitStack()

    @classmethod
    def lab_files(cls, request: LabRequest) -> Mapping[str, str]:
        return example.lab_files(request)

    def owns(self, instrument: str, parameter: str) -> bool:
        return owns(self._layout, instrument, parameter) or self.digitizer.owns(
            instrument, parameter
        )

    def capacity(self) -> Mapping[Resource, int]:
        limits = self._layout.options.limits
        capacity = {
            Resource(self.digitizer.name, "shots"): self.digitizer.capacity(),
            HOST_WAVEFORMS: MOST_HOST_SAMPLES,
        }
        for unit in self._layout.tracks:
            # The block that all waits share is set aside.
            capacity[Resource(unit, "samples")] = limits.memory - limits.block
            capacity[Resource(unit, "steps")] = limits.steps - FRAME_STEPS
        return capacity

    def demand(self, playback: Playback, shots: int) -> Mapping[Resource, int]:
        layout, limits, rate = self._layout, self._layout.options.limits, playback.sample_rate
        check_playable(playback, layout)
        readout = playback.readout
        self.digitizer.check(readout.frequencies, readout.length / rate, playback.period / rate)
        pieces = cut(playback, limits)
        samples = sum(each.length for each in pieces if each.busy or each.length != limits.block)
        demand = {
            Resource(self.digitizer.name, "shots"): shots,
            HOST_WAVEFORMS: samples * len(layout.rows),
        }
        steps = len(pieces) + len(split_repeats(shots, limits))
        for unit in layout.tracks:
            demand[Resource(unit, "samples")] = samples
            demand[Resource(unit, "steps")] = steps
        return demand

    def dac_steps(self) -> FloatArray:
        return np.full(len(self._layout.flux), self._layout.swing / LARGEST_CODE)

    def open(self) -> None:
        layout, timeout = self._layout, self.setup.safety.timeout
        rack = Rack(self.setup, self._lab_station)
        self.station, emulated = rack.station, None
        if self.simulation is not None:
            emulated = self._opened.enter_context(self.simulation.running(rack))
            self.chip = self.simulation.chip
        self._opened.callback(rack.close)
        awgs, sources = take_drivers(self.setup, layout, rack, emulated)
        self._units = {name: Unit(awg, name, layout, timeout) for name, awg in awgs.items()}
        self._sources = {
            name: Source(source, layout.modulators[name], timeout)
            for name, source in sources.items()
        }
        instruments: dict[str, Unit | Source] = {**self._units, **self._sources}
        self._identities = {name: each.inspect() for name, each in instruments.items()}
        self._opened.callback(self.digitizer.close)
        with blamed_on(self.digitizer.name):
            self.digitizer.open(rack)

    def identify(self) -> Mapping[str, str]:
        with blamed_on(self.digitizer.name):
            return {**self._identities, **self.digitizer.identify()}

    def biases(self) -> FloatArray:
        readers = [unit.biases for unit in self._units.values() if unit.flux]
        return gather_biases(len(self._layout.flux), readers)

    def set_biases(self, volts: FloatArray) -> None:
        levels = dict(zip(self._layout.flux, volts.tolist(), strict=True))
        units = {
            name: unit
            for name, unit in self._units.items()
            if unit.flux and not math.isnan(levels[unit.flux[0]])
        }
        off = [name for name, unit in units.items() if not unit.flux_is_on()]
        if np.isnan(volts).any():  # loading needs every unit
            units, off = {name: units[name] for name in units.keys() - off}, []
        # A channel goes on last, with a silent sequence and no stale offset.
        if off:
            self._load([], volts, volts, off)
        for unit in units.values():
            unit.set_offsets(levels)
        for name in off:
            self._units[name].switch_flux_on()

    def play(self, parts: Sequence[Part], rng: np.random.Generator) -> list[ComplexArray]:
        results = []
        # The digitizer is armed with one set of tones and one window.
        for _, alike in groupby(parts, _listening):
            results += self._play_alike(list(alike), rng)
        return results

    def stop(self) -> None:
        def disarm() -> None:
            with blamed_on(self.digitizer.name):
                self.digitizer.stop()

        _attempt_all(
            [
                *(source.switch_off for source in self._sources.values()),
                *(partial(unit.stop, tolerant=True) for unit in self._units.values()),
                disarm,
            ]
        )

    def close(self) -> None:
        self._opened.close()

    def _load(
        self, parts: Sequence[Part], idle: FloatArray, offsets: FloatArray, names: Iterable[str]
    ) -> None:
        sequences = {name: self._units[name].unused_name() for name in names}
        files = Upload(self._layout, sequences, idle, offsets).files(parts)
        for unit in self._units.values():
            unit.stop()
        clock = None
        for unit in self._units.values():
            clock = unit.set_clock(clock)
        for name, seqx in files.items():
            self._units[name].set_channels()
            self._units[name].load(seqx)

    def _play_alike(self, parts: Sequence[Part], rng: np.random.Generator) -> list[ComplexArray]:
        first, counts = parts[0].playback, [part.shots for part in parts]
        self._load(parts, first.idle, self.biases(), self._units)
        for unit in reversed(self._units.values()):
            unit.arm()
        for source in self._sources.values():
            source.switch_on()
        frequencies, length = _listening(parts[0])
        if self.simulation is not None:
            self.simulation.listen(frequencies, length, rng)
        with blamed_on(self.digitizer.name):
            self.digitizer.arm(frequencies, length / first.sample_rate, sum(counts))

        for unit in self._units.values():
            unit.confirm_waiting()
        self._units[self._layout.leader].trigger()
        for unit in self._units.values():
            unit.confirm_running()
        iq = self._fetch(parts)
        for unit in self._units.values():
            unit.confirm_running()
        for source in self._sources.values():
            source.confirm_on()
        for unit in self._units.values():
            unit.stop()
        return np.split(iq, np.cumsum(counts)[:-1])

    def _fetch(self, parts: Sequence[Part]) -> ComplexArray:
        layout, name = self._layout, self.digitizer.name
        block = layout.options.limits.block
        samples = sum(part.shots * (part.playback.period + block) for part in parts)
        with blamed_on(name):
            iq = self.digitizer.fetch(samples / layout.sample_rate + self.setup.safety.timeout)
        if iq.shape != (wanted := (sum(part.shots for part in parts), len(layout.readout))):
            raise RunError(
                f"{name} returned IQ points of shape {iq.shape}, not {wanted} for the shots and "
                f"qubits. Check its trigger cable from marker 1 of {layout.digitizer_marker}."
            )
        return iq


def _listening(part: Part) -> tuple[tuple[float, ...], int]:
    return part.playback.readout.frequencies, part.playback.readout.length


def _attempt_all(actions: Iterable[Callable[[], None]]) -> None:
    """An instrument that cannot be reached does not keep the others from their turn."""
    failures = []
    for action in actions:
        try:
            action()
        except RunError as failure:
            failures.append(str(failure))
    if failures:
        raise RunError(" ".join(failures))
