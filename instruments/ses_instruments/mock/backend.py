"""The mock backend: uploads Playbacks to the mock instruments as it would to real ones."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from pydantic import Field
from qcodes.station import Station

from ses_control.backend import LabRequest, Part, ReadoutTrace, Resource
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError
from ses_control.files.schema import Model
from ses_control.files.units import show
from ses_control.setup import Setup
from ses_control.values.playback import Playback
from ses_instruments.chip import Acquisition, Outputs
from ses_instruments.mock import example
from ses_instruments.mock.awg import MockAWG, MockMicrowaveAWG
from ses_instruments.mock.digitizer import MockDigitizer, Record
from ses_instruments.mock.layout import Layout
from ses_instruments.mock.upload import microwave_tones, upload_flux, upload_microwaves
from ses_instruments.offline.matching import open_chip
from ses_instruments.offline.simulating import SimulatingBackend
from ses_instruments.rack import Rack, blamed_on

TRACE_TAIL = 1.5e-6  # s recorded after the tones end
TRACE_INTERMEDIATE = 25e6  # Hz from the digitizer's oscillator up to a feedline's lowest tone


class MockOptions(Model):
    chip: str | None = Field(None, description="The chip file; without one, an ideal chip.")
    digitizer: str = "mock_digitizer"


class MockBackend(SimulatingBackend):
    offline = True
    carries_rounding = True

    def __init__(self, setup: Setup, station: Station | None = None) -> None:
        super().__init__(setup, station)
        self._lab_station = station
        self._options = setup.parse(MockOptions)
        self._layout = Layout.of(setup, self._options.digitizer)
        self._flux_groups = self._layout.flux_by_awg()
        self._rack: Rack | None = None
        self.flux_awgs: dict[str, MockAWG] = {}
        self.microwave_awgs: dict[str, MockMicrowaveAWG] = {}
        self._digitizers: dict[str, MockDigitizer] = {}

    @classmethod
    def lab_files(cls, request: LabRequest) -> Mapping[str, str]:
        return example.lab_files(request)

    def owns(self, instrument: str, parameter: str) -> bool:
        if instrument not in (*self._layout.awgs, self._options.digitizer):
            return False
        channel = re.fullmatch(r"(ch\d+)\.\w+", parameter)
        return not channel or f"{instrument}.{channel[1]}" in self.setup.wiring.values()

    def capacity(self) -> Mapping[Resource, int]:
        capacity = {Resource(self._options.digitizer, "bins"): self._layout.digitizer.bins}
        for name, limits in self._layout.awgs.items():
            capacity[Resource(name, "samples")] = limits.memory
            capacity[Resource(name, "steps")] = limits.max_steps
        return capacity

    def demand(self, playback: Playback, shots: int) -> Mapping[Resource, int]:
        awgs = self._layout.awgs
        if playback.readout.length > self._layout.digitizer.max_window:
            raise InputError(
                f"The readout lasts {playback.readout.length:,} samples, but "
                f"{self._options.digitizer} integrates {self._layout.digitizer.max_window:,} at "
                "most. Shorten timing.readout."
            )
        demand = Counter({Resource(name, "steps"): 1 for name in awgs})
        demand[Resource(self._options.digitizer, "bins")] = shots
        peaks = np.abs(playback.idle)
        for burst in playback.flux:
            peaks = np.maximum(peaks, np.abs(burst.volts).max(axis=1))
        for name, (lines, _) in self._flux_groups.items():
            worst = lines[peaks[lines].argmax()]
            self._check_range(name, self.setup.device.graph.flux_lines[worst], peaks[worst])
            for burst in playback.flux:
                demand[Resource(name, "samples")] += awgs[name].padded(burst.volts.shape[1])
        summed: dict[tuple[str, int], float] = {}
        for line, port, tone in microwave_tones(playback, self._layout):
            # Readout tones sound together; a drive line's pulses follow one another.
            others = summed.get(port, 0.0) if line.startswith("r") else 0.0
            summed[port] = others + float(np.abs(tone.envelope).max())
            self._check_range(port[0], line, summed[port])
            demand[Resource(port[0], "samples")] += awgs[port[0]].padded(len(tone.envelope))
        return demand

    def dac_steps(self) -> FloatArray:
        return np.array([self._layout.awgs[name].dac_step for name, _ in self._layout.flux])

    def open(self) -> None:
        self.chip = open_chip(self.setup, self._options.chip)
        self._rack = rack = Rack(self.setup, self._lab_station)
        self.station = rack.station
        for name, limits in self._layout.awgs.items():
            group = self.flux_awgs if name in self._flux_groups else self.microwave_awgs
            group[name] = rack.take(name, **limits.model_dump())
        name = self._options.digitizer
        self._digitizers[name] = rack.take(name, **self._layout.digitizer.model_dump())

    @property
    def digitizer(self) -> MockDigitizer:
        return self._digitizers[self._options.digitizer]

    def identify(self) -> Mapping[str, str]:
        instruments = {**self.flux_awgs, **self.microwave_awgs, **self._digitizers}
        return {name: str(each.get_idn()["model"]) for name, each in instruments.items()}

    def biases(self) -> FloatArray:
        channels = (self.flux_awgs[name].channels[row] for name, row in self._layout.flux)
        return np.array([channel.offset() * channel.output() for channel in channels], float)

    def set_biases(self, volts: FloatArray) -> None:
        for (name, row), level in zip(self._layout.flux, volts.tolist(), strict=True):
            channel = self.flux_awgs[name].channels[row]
            with blamed_on(name):
                if channel.offset.cache.get() != level:
                    channel.offset(level)
                if not channel.output.cache.get():
                    channel.output(True)

    def play(self, parts: Sequence[Part], rng: np.random.Generator) -> list[ComplexArray]:
        self.upload(parts)
        self.digitizer.signal = partial(self._signal, rng)
        with blamed_on(self.digitizer.name):
            self.digitizer.arm([Record(self.acquisition(p.playback), p.shots) for p in parts])
        self._start()
        with blamed_on(self.digitizer.name):
            return self.digitizer.fetch()

    def trace(self, part: Part, rng: np.random.Generator) -> ReadoutTrace:
        readout, rate = part.playback.readout, part.playback.sample_rate
        channels = self.acquisition(part.playback).channels
        window = Acquisition(readout.start, readout.length + round(TRACE_TAIL * rate), channels)
        carriers = {
            port: min(hertz for same, hertz in channels if same == port) - TRACE_INTERMEDIATE
            for port, _ in channels
        }
        self.upload([part])
        self._start()
        volts = self.chip.trace(self.outputs(0, window), carriers, part.shots, rng)
        return ReadoutTrace(rate, tuple(carriers), volts)

    def upload(self, parts: Sequence[Part]) -> None:
        for name, awg in self._awgs().items():
            with blamed_on(name):
                awg.clear()
                awg.sample_rate(self.setup.sample_rate)
                if isinstance(awg, MockAWG):
                    upload_flux(awg, parts, *self._flux_groups[name])
                else:
                    upload_microwaves(awg, parts, self._layout)

    def acquisition(self, playback: Playback) -> Acquisition:
        readout = playback.readout
        ports = [self.setup.wiring[line] for line in self.setup.device.graph.readout_lines]
        channels = list(zip(ports, readout.frequencies, strict=True))
        return Acquisition(readout.window_start, readout.length, channels)

    def outputs(self, step: int, acquisition: Acquisition) -> Outputs:
        """What the AWGs put out during a step of their sequences."""
        leader = self.microwave_awgs[self._layout.readout[0][0]]
        rate = leader.sample_rate()
        return Outputs(
            rate,
            {port: t for awg in self.flux_awgs.values() for port, t in awg.traces(step).items()},
            {
                port: t
                for awg in self.microwave_awgs.values()
                for port, t in awg.tones(step).items()
            },
            acquisition,
            leader.steps[step].period / rate,
        )

    def stop(self) -> None:
        for awg in self._awgs().values():
            awg.running(False)
        for awg in self.microwave_awgs.values():
            for channel in awg.channels:
                channel.output(False)
        self.digitizer.armed(False)

    def close(self) -> None:
        if self._rack is not None:
            self._rack.close()

    def _start(self) -> None:
        for name, row in {*self._layout.drive, *self._layout.readout}:
            self.microwave_awgs[name].channels[row].output(True)
        for name, awg in self._awgs().items():
            with blamed_on(name):
                awg.running(True)

    def _awgs(self) -> dict[str, MockAWG | MockMicrowaveAWG]:
        return {**self.flux_awgs, **self.microwave_awgs}

    def _signal(self, rng: np.random.Generator, step: int, record: Record) -> ComplexArray | None:
        for name, awg in self._awgs().items():
            if not awg.running() or step >= len(awg.steps):
                with blamed_on(name):
                    raise TimeoutError(
                        f"Timed out: it is stopped, and never played step {step + 1}."
                    )
        return self.chip.measure(self.outputs(step, record.acquisition), record.shots, rng)

    def _check_range(self, name: str, line: str, peak: float) -> None:
        full_scale = self._layout.awgs[name].full_scale
        if not peak <= full_scale:
            raise InputError(
                f"{line} needs {show(peak, 'V')}, but {name} puts out ±{show(full_scale, 'V')}. "
                "Lower the amplitude."
            )
