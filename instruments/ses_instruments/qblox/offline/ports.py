"""The modules' analogue ends, as they are set when a run starts. q1simulator has none."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ses_control.core.errors import RunError
from ses_control.values.playback import Tone
from ses_instruments.chip import Trace
from ses_instruments.qblox import hardware
from ses_instruments.qblox.hardware import Module, Sequencer
from ses_instruments.qblox.offline.sequencer import Loop, Stretch
from ses_instruments.qblox.tracks import FLUX_STEP, LEAD, RF_STEP

MODULATION_LOSS = np.sqrt(0.5)  # the sequencer's, which the full scale of a tone already counts


class Ports:
    """The mixers are flawless. Times count from the start of the shot on the earliest output."""

    def __init__(self, modules: Mapping[Module, Any], running: Mapping[Sequencer, Any]) -> None:
        self._running = running
        self._offsets: dict[str, float] = {}
        self._gains: dict[str, float] = {}
        self.oscillators: dict[str, float] = {}
        for module, driver in modules.items():
            for output in range(hardware.OUTPUTS[module.kind]):
                port, setting = module.port(output), driver.parameters
                if not module.is_rf:
                    self._offsets[port] = round(setting[f"out{output}_offset"]() / FLUX_STEP)
                    continue
                self.oscillators[port] = setting[f"{module.oscillator(output)}_freq"]() or 0.0
                if passes(module, driver, output):
                    self._gains[port] = 10 ** (-setting[f"out{output}_att"]() / 20)
        routes = [
            (sequencer, output, path)
            for sequencer, driver in running.items()
            for output, path in enumerate(driver.output_selected_path)
            if path != "off"
        ]
        self._routes = [(each, each.module.port(output), path) for each, output, path in routes]
        starts = {
            each: running[each].q1core.loops[0].start
            + _latency(each.module, modules[each.module], output)
            for each, output, _ in routes
        }
        first = min(starts.values(), default=0)
        self.lags = {sequencer: start - first for sequencer, start in starts.items()}

    def traces(self, loops: Mapping[Sequencer, Loop]) -> dict[str, Trace]:
        traces = {port: Trace(code * FLUX_STEP) for port, code in self._offsets.items()}
        for sequencer, port, path in self._routes:
            if port in traces:
                rest, lag = traces[port].rest, self.lags[sequencer]
                pieces = [
                    (start + lag, rest + FLUX_STEP * (codes.real if path == "I" else codes.imag))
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
            scale, lag = self._gains[port] * RF_STEP / MODULATION_LOSS, self.lags[sequencer]
            for start, codes, frequency in _sounding(loops[sequencer].stretches):
                turns = frequency / hardware.SAMPLE_RATE * np.arange(start, start + len(codes))
                envelope = scale * codes * np.exp(-2j * np.pi * turns)
                tones[port].append(Tone(start + lag, self.oscillators[port] + frequency, envelope))
        return dict(tones)

    def channel(self, sequencer: Sequencer, frequency: float) -> tuple[str, float]:
        """The feedline and the frequency that a sequencer listens to."""
        driver = self._running[sequencer]
        port = sequencer.port if driver.connect_acq() == "in0" else "unplugged"
        return port, self.oscillators[sequencer.port] + frequency * bool(driver.demod_en_acq())


def passes(module: Module, driver: Any, output: int) -> bool:
    """Whether a microwave output has its oscillator on and its switch passing."""
    markers, wanted = 0, module.switch(output)
    for sequencer in driver.sequencers:
        markers |= sequencer.marker_ovr_value() * sequencer.marker_ovr_en()
    # The manual does not say that inverting a marker spares the switches.
    markers ^= sum(driver.parameters[f"marker{bit}_inv_en"]() << bit for bit in (0, 1))
    oscillates = driver.parameters[f"{module.oscillator(output)}_en"]()
    return bool(oscillates and markers & wanted == wanted)


def _latency(module: Module, driver: Any, output: int) -> int:
    for name, parameter in driver.parameters.items():
        is_filter = re.fullmatch(rf"out{output}_(\w+_config|net_zero_pulse_en)", name)
        if is_filter and parameter() not in ("bypassed", False):
            raise RunError(f"{module}.{name} is on, and the simulated Cluster has no model of it.")
    reported: float = driver.parameters[f"out{output}_latency"]()
    return round(reported * hardware.SAMPLE_RATE) + hardware.RF_LATENCY * module.is_rf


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
