"""What lies between simulated Clusters and the chip: the SYNQ line, the ports and the way back."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ses_control.core.errors import RunError
from ses_control.values.playback import Tone
from ses_instruments.chip import Acquisition, Chip, Outputs, Trace
from ses_instruments.qblox import hardware
from ses_instruments.qblox.hardware import Module, Sequencer
from ses_instruments.qblox.offline.cluster import SimulatedCluster
from ses_instruments.qblox.offline.sequencer import Loop, Stretch
from ses_instruments.qblox.tracks import FLUX_STEP, LEAD, RF_STEP

MODULATION_LOSS = np.sqrt(0.5)  # the sequencer's, which the full scale of a tone already counts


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

    def passes(self, module: Module, output: int) -> bool:
        """Whether a microwave output has its oscillator on and its switch passing."""
        driver, wanted = self.modules[module], module.switch(output)
        markers = 0
        for sequencer in driver.sequencers:
            markers |= sequencer.marker_ovr_value() * sequencer.marker_ovr_en()
        oscillates = driver.parameters[f"{module.oscillator(output)}_en"]()
        return bool(oscillates and markers & wanted == wanted)

    def _run_if_all_started(self) -> None:
        synced = {
            each: driver for each, driver in self.sequencers.items() if driver.sync_en.cache()
        }
        if {driver.run_state for driver in synced.values()} != {"RUNNING"}:
            return
        for driver in synced.values():
            driver.run()
        if any(driver.q1core.errors or driver.rt_renderer.errors for driver in synced.values()):
            return
        loops = {sequencer: driver.q1core.loops for sequencer, driver in synced.items()}
        _check_in_step(loops)
        ports = _Ports(self, list(synced))
        for together in zip(*loops.values(), strict=True):
            self._measure(ports, dict(zip(loops, together, strict=True)))

    def _measure(self, ports: "_Ports", loops: Mapping[Sequencer, Loop]) -> None:
        listening = {each: loop for each, loop in loops.items() if loop.windows}
        if len({loop.windows[0][:2] for loop in listening.values()}) != 1:
            raise RunError("The simulated chip needs one acquisition window for all its qubits.")
        first = next(iter(listening.values()))
        acquisition = Acquisition(
            first.windows[0].start - LEAD - self._flight,
            first.windows[0].length,
            [ports.channel(each, loop.windows[0].frequency) for each, loop in listening.items()],
        )
        period = first.period / hardware.SAMPLE_RATE
        outputs = Outputs(
            hardware.SAMPLE_RATE, ports.traces(loops), ports.tones(loops), acquisition, period
        )
        iq = self._chip.measure(outputs, first.shots, self.rng)
        for column, (sequencer, loop) in zip(iq.T, listening.items(), strict=True):
            self.sequencers[sequencer].rt_renderer.record(loop, column)


class _Ports:
    """The modules' analogue ends, as they are set when a run starts. q1simulator has none."""

    def __init__(self, cables: Cables, running: Sequence[Sequencer]) -> None:
        self._cables = cables
        self._offsets: dict[str, float] = {}
        self._gains: dict[str, float] = {}
        self._oscillators: dict[str, float] = {}
        for module, driver in cables.modules.items():
            for output in range(hardware.OUTPUTS[module.kind]):
                port, setting = module.port(output), driver.parameters
                if not module.is_rf:
                    self._offsets[port] = round(setting[f"out{output}_offset"]() / FLUX_STEP)
                    continue
                self._oscillators[port] = setting[f"{module.oscillator(output)}_freq"]() or 0.0
                if cables.passes(module, output):
                    self._gains[port] = 10 ** (-setting[f"out{output}_att"]() / 20)
        self._routes = [
            (sequencer, sequencer.module.port(output), path)
            for sequencer in running
            for output, path in enumerate(cables.sequencers[sequencer].output_selected_path)
            if path != "off"
        ]

    def traces(self, loops: Mapping[Sequencer, Loop]) -> dict[str, Trace]:
        traces = {port: Trace(code * FLUX_STEP) for port, code in self._offsets.items()}
        for sequencer, port, path in self._routes:
            if port in traces:
                rest = traces[port].rest
                pieces = [
                    (start, rest + FLUX_STEP * (codes.real if path == "I" else codes.imag))
                    for start, codes, _ in _sounding(loops[sequencer].stretches)
                ]
                traces[port] = Trace(rest, [*traces[port].pieces, *pieces])
        return traces

    def tones(self, loops: Mapping[Sequencer, Loop]) -> dict[str, list[Tone]]:
        """The same samples, written as an envelope on the sum of both oscillators."""
        tones = defaultdict(list)
        for sequencer, port, _ in self._routes:
            if port not in self._gains:
                continue
            scale = self._gains[port] * RF_STEP / MODULATION_LOSS
            for start, codes, frequency in _sounding(loops[sequencer].stretches):
                turns = frequency / hardware.SAMPLE_RATE * np.arange(start, start + len(codes))
                envelope = scale * codes * np.exp(-2j * np.pi * turns)
                tones[port].append(Tone(start, self._oscillators[port] + frequency, envelope))
        return dict(tones)

    def channel(self, sequencer: Sequencer, frequency: float) -> tuple[str, float]:
        """The feedline and the frequency that a sequencer listens to."""
        driver = self._cables.sequencers[sequencer]
        port = sequencer.port if driver.connect_acq() == "in0" else "unplugged"
        return port, self._oscillators[sequencer.port] + frequency * bool(driver.demod_en_acq())


def _sounding(stretches: Sequence[Stretch]) -> Iterator[Stretch]:
    """Stretches that touch as one, without silent ends, and timed from the start of the shot."""
    joined: list[Stretch] = []
    for stretch in stretches:
        last = joined[-1] if joined else None
        if last and (last.start + len(last.codes), last.frequency) == stretch[::2]:
            joined[-1] = last._replace(codes=np.concatenate([last.codes, stretch.codes]))
        else:
            joined.append(stretch)
    for start, codes, frequency in joined:
        if len(heard := np.flatnonzero(codes)):
            yield Stretch(start + int(heard[0]) - LEAD, codes[heard[0] : heard[-1] + 1], frequency)


def _check_in_step(loops: Mapping[Sequencer, Sequence[Loop]]) -> None:
    """One shot stands for all only if every sequencer repeats at the same moments."""
    rhythms = {
        sequencer: [(loop.start, loop.period, loop.shots) for loop in each]
        for sequencer, each in loops.items()
    }
    leader = next(iter(rhythms))
    for sequencer, rhythm in rhythms.items():
        if rhythm != rhythms[leader]:
            raise RunError(f"{sequencer} does not repeat its shots in step with {leader}.")
