"""What lies between simulated Clusters and the chip: the SYNQ line, the ports and the way back."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ses_control.core.arrays import ComplexArray
from ses_control.core.errors import RunError
from ses_instruments.chip import Acquisition, Chip, Outputs
from ses_instruments.qblox import hardware
from ses_instruments.qblox.hardware import Module, Sequencer
from ses_instruments.qblox.offline.cluster import SimulatedCluster
from ses_instruments.qblox.offline.ports import Ports
from ses_instruments.qblox.offline.sequencer import Loop
from ses_instruments.qblox.tracks import LEAD

SCOPE_KEPT = 16_384  # samples, as on older firmware


class Cables:
    """Reads the instruments alone: their settings, and the samples that q1simulator rendered."""

    rng: np.random.Generator

    def __init__(self, clusters: Mapping[str, SimulatedCluster], chip: Chip, flight: int) -> None:
        self._chip = chip
        self._flight = flight
        self.modules: dict[Module, Any] = {}
        self.sequencers: dict[Sequencer, Any] = {}
        for cluster in clusters.values():
            cluster.on_start = self._run_if_all_started
            self.modules |= cluster.slots
            self.sequencers |= cluster.all_sequencers()

    def _run_if_all_started(self) -> None:
        synced = {each: driver for each, driver in self.sequencers.items() if driver.sync_en.held}
        if {driver.run_state for driver in synced.values()} != {"RUNNING"}:
            return
        for driver in synced.values():
            driver.run()
        _check_spacing(synced)
        if any(driver.q1core.errors or driver.rt_renderer.errors for driver in synced.values()):
            return
        loops = {sequencer: driver.q1core.loops for sequencer, driver in synced.items()}
        _check_in_step(loops)
        ports = Ports(self.modules, synced)
        for together in zip(*loops.values(), strict=True):
            self._measure(ports, dict(zip(loops, together, strict=True)))

    def _measure(self, ports: Ports, loops: Mapping[Sequencer, Loop]) -> None:
        listening = {each: loop for each, loop in loops.items() if loop.windows}
        if len({loop.windows[0][:2] for loop in listening.values()}) != 1:
            raise RunError("The simulated chip needs one acquisition window for all its qubits.")
        leader, first = next(iter(listening.items()))
        acquisition = Acquisition(
            first.windows[0].start + ports.lags[leader] - LEAD - self._flight,
            first.windows[0].length,
            [ports.channel(each, loop.windows[0].frequency) for each, loop in listening.items()],
        )
        period = first.period / hardware.SAMPLE_RATE
        outputs = Outputs(
            hardware.SAMPLE_RATE, ports.traces(loops), ports.tones(loops), acquisition, period
        )
        iq = self._chip.measure(outputs, first.shots, self.rng)
        for column, (sequencer, loop) in zip(iq.T, listening.items(), strict=True):
            driver = self.sequencers[sequencer]
            driver.rt_renderer.record(loop, column)
            driver.scope = partial(self._scope, sequencer, ports, outputs, loop)

    def _scope(
        self, sequencer: Sequencer, ports: Ports, outputs: Outputs, loop: Loop
    ) -> tuple[ComplexArray, int]:
        """What a module's scope holds, and of how many shots. It is worked out only if stored."""
        module = self.modules[sequencer.module]
        triggers = module.scope_acq_sequencer_select(), module.scope_acq_trigger_mode_path0()
        if triggers != (sequencer.index, "sequencer"):
            return np.zeros(SCOPE_KEPT, complex), 0
        averages = module.scope_acq_avg_mode_en_path0() and loop.period >= hardware.SCOPE_SAMPLES
        shots = loop.shots if averages else 1
        longer = replace(outputs, acquisition=replace(outputs.acquisition, length=SCOPE_KEPT))
        carrier = {sequencer.port: ports.oscillators[sequencer.port]}
        return self._chip.trace(longer, carrier, shots, self.rng)[0] / hardware.RF_FULL_SCALE, shots


def _check_spacing(drivers: Mapping[Sequencer, Any]) -> None:
    """A module's sequencers share the path to its bins. No queue is assumed to bridge a burst."""
    listening = {
        sequencer: loops
        for sequencer, driver in drivers.items()
        if (loops := [loop for loop in driver.q1core.loops if loop.windows])
    }
    sharing = Counter(sequencer.module for sequencer in listening)
    for sequencer, loops in listening.items():
        times = [
            loop.start + shot * loop.period + loop.windows[0].start
            for loop in loops
            for shot in sorted({0, min(1, loop.shots - 1), loop.shots - 1})
        ]
        shortest = hardware.acquisition_spacing(sharing[sequencer.module])
        if any(later - earlier < shortest for earlier, later in pairwise(times)):
            drivers[sequencer].rt_renderer.errors.add("ACQ BINNING FIFO ERROR")


def _check_in_step(loops: Mapping[Sequencer, Sequence[Loop]]) -> None:
    """One shot stands for all only if every sequencer repeats at the same moments."""
    rhythms = {
        sequencer: [(loop.start - each[0].start, loop.period, loop.shots) for loop in each]
        for sequencer, each in loops.items()
    }
    leader = next(iter(rhythms))
    for sequencer, rhythm in rhythms.items():
        if rhythm != rhythms[leader]:
            raise RunError(f"{sequencer} does not repeat its shots in step with {leader}.")
