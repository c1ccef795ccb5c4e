"""The Qblox backend: one program for each sequencer, with the shots looped on the Cluster."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from qcodes.station import Station

from ses_control.backend import LabRequest, Part, Resource
from ses_control.backend.connection import gather_biases
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import RunError
from ses_control.files.units import show
from ses_control.setup import Setup
from ses_control.values.playback import Playback
from ses_instruments.offline.matching import open_chip
from ses_instruments.offline.simulating import SimulatingBackend
from ses_instruments.qblox import example, hardware, q1asm, running, settings
from ses_instruments.qblox.clusters import Clusters
from ses_instruments.qblox.hardware import Sequencer
from ses_instruments.qblox.layout import Layout, QbloxOptions
from ses_instruments.qblox.ownership import owns
from ses_instruments.qblox.q1asm import Track
from ses_instruments.qblox.tracks import FLUX_STEP, tracks
from ses_instruments.rack import Rack

if TYPE_CHECKING:
    from ses_instruments.qblox.offline.cables import Cables

BIAS_TOLERANCE = 0.5e-3  # V; a module may report its offsets rounded


class QbloxBackend(SimulatingBackend):
    carries_rounding = True

    def __init__(self, setup: Setup, station: Station | None = None) -> None:
        super().__init__(setup, station)
        self._lab_station = station
        self._options = setup.parse(QbloxOptions)
        self.offline = self._options.chip is not None
        self.layout = Layout.of(setup, self._options)
        self.clusters = Clusters(setup, self.layout.sequencers, self.offline)
        self._rack: Rack | None = None
        self._cables: Cables | None = None
        self._tracks: WeakKeyDictionary[Playback, dict[Sequencer, Track]] = WeakKeyDictionary()
        for name in self.clusters.names:
            if name in setup.instruments and (station is None or name not in station.components):
                self._check_entry(name)

    @classmethod
    def lab_files(cls, request: LabRequest) -> Mapping[str, str]:
        return example.lab_files(request)

    def owns(self, instrument: str, parameter: str) -> bool:
        return owns(self.layout.sequencers, instrument, parameter)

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
        self._rack = Rack(self.setup, self._lab_station)
        self.station = self._rack.station
        self.clusters.open(self._rack)
        settings.check_no_hidden_bias(self.clusters)
        if self.offline:
            from ses_instruments.qblox.offline.cables import Cables  # needs the simulator

            self._cables = Cables(self.clusters.drivers, self.chip, self.layout.time_of_flight)

    def identify(self) -> Mapping[str, str]:
        return self.clusters.identify()

    def biases(self) -> FloatArray:
        readers = [partial(self._biases_of, name) for name in self.clusters.names]
        return gather_biases(len(self.layout.flux), readers)

    def set_biases(self, volts: FloatArray) -> None:
        pairs = zip(self.layout.flux, volts.tolist(), strict=True)
        levels = {sequencer: level for sequencer, level in pairs if not math.isnan(level)}
        for sequencer, level in levels.items():
            with self.clusters.module(sequencer.module) as driver:
                driver.parameters[f"out{sequencer.output}_offset"](level)
        self.clusters.raise_errors(dict.fromkeys(each.module.cluster for each in levels))

    def play(self, parts: Sequence[Part], rng: np.random.Generator) -> list[ComplexArray]:
        if self._cables is not None:
            self._cables.rng = rng
        # The integration length is a setting, which no program can change.
        runs = groupby(parts, lambda part: part.playback.readout.length)
        return [iq for window, alike in runs for iq in self._play(list(alike), window)]

    def stop(self) -> None:
        running.insist(self.clusters, [running.halt, settings.silence])

    def close(self) -> None:
        try:
            self.clusters.close()
        finally:
            if self._rack is not None:
                self._rack.close()

    def _play(self, parts: Sequence[Part], window: int) -> list[ComplexArray]:
        clusters, layout = self.clusters, self.layout
        shots = [(self._tracks_of(part.playback), part.shots) for part in parts]
        sequences = {
            sequencer: q1asm.sequence([(shot[sequencer], count) for shot, count in shots])
            for sequencer in layout.sequencers
        }
        settings.prepare(clusters, layout, window)
        for sequencer, sequence in sequences.items():
            running.upload(clusters, sequencer, sequence)
        settings.switch_on(clusters, layout)
        running.start(clusters, layout.sequencers)
        duration = sum(shot[layout.flux[0]].period * count for shot, count in shots)
        timeout = duration / hardware.SAMPLE_RATE + self.setup.safety.timeout
        hint = "Check the reference clock, and the SYNQ cables between Clusters."
        running.wait(clusters, layout.sequencers, timeout, hint)
        self._check_biases(parts[0].playback.idle)
        ends = np.cumsum([part.shots for part in parts])
        return np.split(running.fetch(clusters, layout.readout, int(ends[-1])) / window, ends[:-1])

    def _tracks_of(self, playback: Playback) -> dict[Sequencer, Track]:
        if playback not in self._tracks:
            self._tracks[playback] = tracks(playback, self.layout)
        return self._tracks[playback]

    def _biases_of(self, cluster: str) -> dict[int, float]:
        volts = {}
        for line, sequencer in enumerate(self.layout.flux):
            if sequencer.module.cluster == cluster:
                with self.clusters.module(sequencer.module) as driver:
                    volts[line] = driver.parameters[f"out{sequencer.output}_offset"]()
        return volts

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
