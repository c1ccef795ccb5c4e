"""The Qblox backend: one program for each sequencer, with the shots looped on the Cluster."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from qcodes.station import Station

from ses_control.backend import LabRequest, Part, ReadoutTrace, Resource
from ses_control.backend.ramps import gather_biases
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import RunError
from ses_control.files.units import show
from ses_control.setup import Setup
from ses_control.values.playback import Playback
from ses_instruments.offline.matching import open_chip
from ses_instruments.offline.simulating import SimulatingBackend
from ses_instruments.qblox import example, hardware, latency, q1asm, running, scope, settings
from ses_instruments.qblox.clusters import Clusters
from ses_instruments.qblox.hardware import Module, Sequencer
from ses_instruments.qblox.layout import Layout, QbloxOptions
from ses_instruments.qblox.mixers import Corrections
from ses_instruments.qblox.ownership import owns
from ses_instruments.qblox.q1asm import Track
from ses_instruments.qblox.tracks import EARLY, FLUX_STEP, tracks
from ses_instruments.rack import Rack

if TYPE_CHECKING:
    from ses_instruments.qblox.offline.cables import Cables

BIAS_TOLERANCE = 0.5e-3  # V; a module may report its offsets rounded
TRACE_TAIL = 1_500  # ns recorded after the tones end

Shot = dict[Sequencer, Track]


class QbloxBackend(SimulatingBackend):
    carries_rounding = True

    def __init__(self, setup: Setup, station: Station | None = None) -> None:
        super().__init__(setup, station)
        self._lab_station = station
        self._options = setup.parse(QbloxOptions)
        self.offline = self._options.chip is not None
        self.layout = Layout.of(setup, self._options)
        self.clusters = Clusters(setup, self.layout.sequencers, self.offline)
        self._mixers = Corrections(setup, self.layout, self._options.mixers)
        self._rack: Rack | None = None
        self._cables: Cables | None = None
        self._tracks: WeakKeyDictionary[Playback, Shot] = WeakKeyDictionary()
        for name in self.clusters.names:
            if name in setup.instruments and (station is None or name not in station.components):
                self._check_entry(name)

    @classmethod
    def lab_files(cls, request: LabRequest) -> Mapping[str, str]:
        return example.lab_files(request)

    def owns(self, instrument: str, parameter: str) -> bool:
        name, marker = f"{instrument}.{parameter}", self._options.scope_marker
        return (
            owns(self.layout.lines, instrument, parameter)
            or name in self._mixers.parameters
            or (marker is not None and name.startswith(f"{marker}_"))
        )

    def addresses_to_lock(self) -> Mapping[str, str]:
        return {**super().addresses_to_lock(), **self.clusters.live_addresses(self._lab_station)}

    def capacity(self) -> Mapping[Resource, int]:
        capacity: dict[Resource, int] = {}
        for sequencer in self.layout.sequencers:
            limits = {"instructions": hardware.INSTRUCTIONS[sequencer.module.kind] - q1asm.FRAMING}
            if sequencer.module.acquires:  # all readout tones share one flat waveform
                limits["bins"] = hardware.BINS
            else:
                limits |= {"samples": hardware.WAVEFORM_SAMPLES, "waveforms": hardware.WAVEFORMS}
            capacity |= {Resource(str(sequencer), kind): most for kind, most in limits.items()}
        return capacity

    def demand(self, playback: Playback, shots: int) -> Mapping[Resource, int]:
        demand: dict[Resource, int] = {}
        for sequencer, track in self._tracks_of(playback).items():
            usage = track.usage()
            if sequencer.module.acquires:
                usage = {"instructions": usage["instructions"], "bins": shots}
            demand |= {Resource(str(sequencer), kind): used for kind, used in usage.items()}
        return demand

    def dac_steps(self) -> FloatArray:
        return np.full(len(self.layout.flux), FLUX_STEP)

    def open(self) -> None:
        if self._options.chip is not None:
            self.chip = open_chip(self.setup, self._options.chip)
        self._rack = rack = Rack(self.setup, self._lab_station, to_park=self.to_park)
        self.station = rack.station
        self.clusters.open(rack)
        for module in self.clusters.modules:
            rack.attempt(str(module), partial(settings.check_biases, self.clusters, module))
        if self.to_park:
            return
        settings.check_clocks(self.clusters)
        if self.offline:
            from ses_instruments.qblox.offline.cables import Cables  # needs the simulator

            self._cables = Cables(self.clusters.drivers, self.chip, self.layout.time_of_flight)

    def identify(self) -> Mapping[str, str]:
        return self.clusters.identify()

    def biases(self) -> FloatArray:
        modules = dict.fromkeys(each.module for each in self.layout.flux)
        silent: set[str] = set()
        readers = [partial(self._biases_of, module, silent) for module in modules]
        return gather_biases(len(self.layout.flux), readers)

    def set_biases(self, volts: FloatArray) -> None:
        pairs = zip(self.layout.flux, volts.tolist(), strict=True)
        levels = {sequencer: level for sequencer, level in pairs if not math.isnan(level)}
        for sequencer, level in levels.items():
            with self.clusters.module(sequencer.module) as driver:
                driver.parameters[f"out{sequencer.output}_offset"](level)
        self.clusters.raise_errors(each.module for each in levels)

    def play(self, parts: Sequence[Part], rng: np.random.Generator) -> list[ComplexArray]:
        results = []
        # The integration length is a setting, which no program can change.
        for window, group in groupby(parts, lambda part: part.playback.readout.length):
            alike = list(group)
            self._run(alike, [self._tracks_of(part.playback) for part in alike], rng)
            ends = np.cumsum([part.shots for part in alike])
            sums = running.fetch(self.clusters, self.layout.readout, int(ends[-1]))
            results += np.split(sums / window, ends[:-1])
        return results

    def trace(self, part: Part, rng: np.random.Generator) -> ReadoutTrace:
        readout = self.layout.readout
        scope.prepare(self.clusters, readout)
        self._run([part], [tracks(part.playback, self.layout, traced=True)], rng)
        volts = scope.fetch(self.clusters, readout, part.shots)[:, EARLY:]
        inputs = tuple(f"{each.module}.in0" for each in scope.leaders(readout))
        length = part.playback.readout.length + TRACE_TAIL
        return ReadoutTrace(hardware.SAMPLE_RATE, inputs, volts[:, :length])

    def stop(self) -> None:
        release = partial(settings.release, self.layout)
        running.insist(self.clusters, [running.halt, settings.silence, release])

    def close(self) -> None:
        try:
            self.clusters.close()
        finally:
            if self._rack is not None:
                self._rack.close()

    def _run(self, parts: Sequence[Part], shots: Sequence[Shot], rng: np.random.Generator) -> None:
        """Play each part's shot, and wait until all have ended."""
        clusters, layout, first = self.clusters, self.layout, parts[0].playback
        if self._cables is not None:
            self._cables.rng = rng
        settings.prepare(clusters, layout, first.readout.length)
        if self._mixers.due:
            self._mixers.calibrate(clusters)
            settings.prepare(clusters, layout, first.readout.length)  # it borrows the sequencers
        self._mixers.apply(clusters)
        counted = list(zip(shots, (part.shots for part in parts), strict=True))
        for sequencer, delay in latency.delays(clusters, layout).items():
            own = [(shot[sequencer], count) for shot, count in counted]
            running.upload(clusters, sequencer, q1asm.sequence(own, delay))
        settings.switch_on(clusters, layout)
        running.start(clusters, layout.sequencers)
        duration = sum(shot[layout.flux[0]].period * count for shot, count in counted)
        timeout = duration / hardware.SAMPLE_RATE + self.setup.safety.timeout
        hint = "Check the reference clock, and the SYNQ cables between Clusters."
        running.wait(clusters, layout.sequencers, timeout, hint)
        self._check_biases(first.idle)

    def _tracks_of(self, playback: Playback) -> Shot:
        if playback not in self._tracks:
            self._tracks[playback] = tracks(playback, self.layout)
        return self._tracks[playback]

    def _biases_of(self, module: Module, silent: set[str]) -> dict[int, float]:
        """The other modules of a `silent` Cluster are not asked, as each would take a time-out."""
        if module.cluster in silent:
            return {}
        try:
            with self.clusters.module(module) as driver:
                return {
                    line: driver.parameters[f"out{each.output}_offset"]()
                    for line, each in enumerate(self.layout.flux)
                    if each.module == module
                }
        except RunError:
            if not self.clusters.answers(module.cluster):
                silent.add(module.cluster)
            raise

    def _check_biases(self, idle: FloatArray) -> None:
        held = self.biases()
        line = int(np.abs(held - idle).argmax())
        if abs(held[line] - idle[line]) > BIAS_TOLERANCE:
            raise RunError(
                f"{self.layout.flux[line].port} is at {show(held[line], 'V')}, not at its bias of "
                f"{show(idle[line], 'V')}: it was reset or changed during the run. "
                "The batch was not kept."
            )

    def _check_entry(self, name: str) -> None:
        self.clusters.check_address(name)
        if self.offline and "identifier" in self.setup.instruments[name].init:
            raise self.setup.error(
                ("options", "chip"),
                f"`chip` makes the setup offline, but {name} has an address. Remove `chip` to "
                "use the instrument, or the address to simulate it.",
            )
