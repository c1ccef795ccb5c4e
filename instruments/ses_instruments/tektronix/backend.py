"""The Tektronix backend: one upload and one trigger for each batch."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from itertools import groupby

import numpy as np
from qcodes.station import Station

from ses_control.backend import LabRequest, Part, ReadoutTrace, Resource
from ses_control.backend.failures import attempt_all
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import RunError
from ses_control.setup import Setup
from ses_control.values.playback import Playback
from ses_instruments.digitizer import Prelude
from ses_instruments.offline.simulating import SimulatingBackend
from ses_instruments.rack import Rack, blamed_on
from ses_instruments.tektronix import example
from ses_instruments.tektronix.drivers import check_declared, create_digitizer
from ses_instruments.tektronix.framing import Frame, frame, frame_for_trace
from ses_instruments.tektronix.layout import Layout
from ses_instruments.tektronix.limits import LARGEST_CODE
from ses_instruments.tektronix.ownership import owns
from ses_instruments.tektronix.playing import Player
from ses_instruments.tektronix.samples import check_playable
from ses_instruments.tektronix.simulation import Simulation
from ses_instruments.tektronix.timeline import split_repeats
from ses_instruments.tektronix.upload import FRAME_STEPS

# Of all channels together. It also keeps each file under the 10⁹ bytes of one VISA write.
HOST_WAVEFORMS, MOST_HOST_SAMPLES = Resource("host", "waveform samples"), 2**27
TRACE_TAIL = 3e-6  # s that a trace goes on after the tones, which is more than any flight


class TektronixBackend(SimulatingBackend):
    carries_rounding = True

    def __init__(self, setup: Setup, station: Station | None = None) -> None:
        super().__init__(setup, station)
        self._lab_station = station
        self._layout = layout = Layout.of(setup)
        self.simulation = None if layout.options.chip is None else Simulation(setup, layout)
        self.offline = self.simulation is not None
        check_declared(setup, layout, station)
        signal = None if self.simulation is None else self.simulation.signal
        self.digitizer = create_digitizer(setup, layout, signal)
        self._identities: dict[str, str] = {}
        self._opened = ExitStack()

    @classmethod
    def lab_files(cls, request: LabRequest) -> Mapping[str, str]:
        return example.lab_files(request)

    def owns(self, instrument: str, parameter: str) -> bool:
        return owns(self._layout, instrument, parameter) or self.digitizer.owns(
            instrument, parameter
        )

    def addresses_to_lock(self) -> Mapping[str, str]:
        digitizers = self.digitizer.addresses_to_lock(self._lab_station)
        return {**super().addresses_to_lock(), **digitizers}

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
        pieces = frame(playback, self._prelude(playback), layout).pieces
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
        self._rack = rack = Rack(self.setup, self._lab_station, to_park=self.to_park)
        self.station, emulated = rack.station, None
        if self.simulation is not None:
            emulated = self._opened.enter_context(self.simulation.running(rack))
            self.chip = self.simulation.chip
        self._opened.callback(rack.close)
        self._player = Player(self.setup, self._layout, rack, emulated)
        self._opened.callback(self._player.hand_back)
        self._identities = self._player.inspect()
        self._opened.callback(self.digitizer.close)
        with rack.excusing(self.digitizer.name), blamed_on(self.digitizer.name):
            self.digitizer.open(rack)

    def identify(self) -> Mapping[str, str]:
        with blamed_on(self.digitizer.name):
            return {**self._identities, **self.digitizer.identify()}

    def biases(self) -> FloatArray:
        return self._player.biases()

    def set_biases(self, volts: FloatArray) -> None:
        self._player.set_biases(volts)

    def play(self, parts: Sequence[Part], rng: np.random.Generator) -> list[ComplexArray]:
        results = []
        # The digitizer is armed with one set of tones and one window.
        for _, alike in groupby(parts, _listening):
            results += self._play_alike(list(alike), rng)
        return results

    def trace(self, part: Part, rng: np.random.Generator) -> ReadoutTrace:
        readout, rate = part.playback.readout, part.playback.sample_rate
        length = readout.length + readout.delay + round(TRACE_TAIL * rate)
        shot = frame_for_trace(part.playback, length, self._prelude(part.playback), self._layout)

        def arm() -> None:
            if self.simulation is not None:
                self.simulation.listen(readout.frequencies, length, rng)
            with blamed_on(self.digitizer.name):
                window, duration = readout.length / rate, length / rate
                self.digitizer.arm_trace(readout.frequencies, window, duration, part.shots)

        with self._player.playing([(shot, part.shots)], arm), blamed_on(self.digitizer.name):
            return self.digitizer.fetch_trace(self._patience([(shot, part.shots)]))

    def stop(self) -> None:
        def disarm() -> None:
            self._rack.require(self.digitizer.name)
            with blamed_on(self.digitizer.name):
                self.digitizer.stop()

        attempt_all([*self._player.ways_to_stop(), disarm])

    def close(self) -> None:
        self._opened.close()

    def _prelude(self, playback: Playback) -> Prelude | None:
        readout = playback.readout
        return self.digitizer.prelude(readout.frequencies, readout.length / playback.sample_rate)

    def _play_alike(self, parts: Sequence[Part], rng: np.random.Generator) -> list[ComplexArray]:
        layout, name, counts = self._layout, self.digitizer.name, [part.shots for part in parts]
        (frequencies, length), prelude = _listening(parts[0]), self._prelude(parts[0].playback)
        framed = [(frame(part.playback, prelude, layout), part.shots) for part in parts]

        def arm() -> None:
            if self.simulation is not None:
                self.simulation.listen(frequencies, length, rng)
            with blamed_on(name):
                self.digitizer.arm(frequencies, length / layout.sample_rate, sum(counts))

        with self._player.playing(framed, arm), blamed_on(name):
            iq = self.digitizer.fetch(self._patience(framed))
        if iq.shape != (wanted := (sum(counts), len(layout.readout))):
            raise RunError(
                f"{name} returned IQ points of shape {iq.shape}, not {wanted} for the shots and "
                f"qubits. Check its trigger cable from marker 1 of {layout.digitizer_marker}."
            )
        if prelude is not None:  # phases count from the start of the tones, whatever the delay
            delays = np.repeat([part.playback.readout.delay for part in parts], counts)
            iq = iq * np.exp(-2j * np.pi * np.outer(delays / layout.sample_rate, prelude.beats))
        return np.split(iq, np.cumsum(counts)[:-1])

    def _patience(self, parts: Sequence[tuple[Frame, int]]) -> float:
        samples = sum(shots * shot.period for shot, shots in parts)
        return samples / self._layout.sample_rate + self.setup.safety.timeout


def _listening(part: Part) -> tuple[tuple[float, ...], int]:
    return part.playback.readout.frequencies, part.playback.readout.length
