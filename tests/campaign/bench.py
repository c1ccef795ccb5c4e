"""The emulated AWGs and microwave sources on the campaign's wire, and a digitizer to hear them."""

from unittest.mock import patch

import numpy as np

from campaign.racks import Outputs, Rack
from campaign.wire import LOOPBACK
from ses_control.core.errors import RunError
from ses_instruments.digitizer import Digitizer
from ses_instruments.tektronix.emulator import Bench, Cables

SOURCES = {"drive1": (3, 4), "drive2": (5, 6), "readout1": (7, 8)}
FLUX_UNIT = "awg2"


class BenchRack(Rack):
    """Cabled as `ses init` writes it for two qubits."""

    sockets = tuple((name, None) for name in ("awg1", FLUX_UNIT, *SOURCES))

    def __init__(self, lines):
        super().__init__(lines)
        inputs = {name: (("awg1", i), ("awg1", q)) for name, (i, q) in SOURCES.items()}
        self.bench = Bench(["awg1", FLUX_UNIT], Cables(("awg1", 1), ("awg1", 2), inputs))
        self.channels = range(1, len(lines) + 1)

    def declare(self, setup, ports):
        setup["options"]["digitizer"] = {"type": f"{__name__}.Listener"}
        del setup["instruments"]["mock_digitizer"]
        for name in self.bench.instruments:
            setup["instruments"][name] |= {
                "address": f"TCPIP0::{LOOPBACK}::{ports[name, None]}::SOCKET",
                "init": {"visalib": "@py", "device_clear": False},
            }

    def plugged_in(self, ports):
        return patch.object(Listener, "rack", self)

    def carry_out(self, call):
        reply = self.bench.instruments[call.instrument].execute(call.text, call.block)
        return b"" if reply is None else f"{reply}\n".encode()

    def complain(self, call):
        self.bench.instruments[call.instrument].errors.append('-200,"Execution error"')

    def outputs(self):
        return Outputs(
            tuple(map(self.bench.awgs[FLUX_UNIT].bias, self.channels)),
            frozenset(name for name, source in self.bench.sources.items() if source.get("on")),
            frozenset(name for name, awg in self.bench.awgs.items() if awg.running),
        )

    def look(self):
        super().look()
        if (awg := self.bench.awgs[FLUX_UNIT]).running:
            self.saw([self._peak(awg, channel) for channel in self.channels])

    def _peak(self, awg, channel):
        waveforms = {each for entry in awg.played(channel) for each, _ in entry.waveforms}
        return max((np.abs(awg.volts(channel, each)).max() for each in waveforms), default=0)

    def listen(self, frequencies, window):
        channels = [("readout1", frequency) for frequency in frequencies]
        steps = list(self.bench.shots(window, channels))
        played = [_described(outputs) for outputs, _ in steps]
        return self.echo(played, sum(shots for _, shots in steps), len(frequencies))


class Listener(Digitizer):
    """It is not on the wire, so no fault strikes it."""

    name, rack = "listener", None

    def capacity(self):
        return 1000

    def open(self, rack): ...

    def identify(self):
        return {}

    def arm(self, frequencies, window, shots):
        self.armed = frequencies, round(window * self.setup.sample_rate)

    def fetch(self, timeout):
        if not len(iq := self.rack.listen(*self.armed)):
            raise RunError("listener timed out without a trigger.")
        return iq

    def stop(self): ...


def _described(outputs):
    traces = {
        port: (
            round(trace.rest, 3),
            [(start, _fine(volts - trace.rest)) for start, volts in trace.pieces],
        )
        for port, trace in outputs.traces.items()
    }
    tones = {
        port: [(tone.start, tone.frequency, _fine(tone.envelope)) for tone in tones]
        for port, tones in outputs.tones.items()
    }
    return traces, tones, outputs.acquisition, outputs.period


def _fine(volts):
    return (np.round(volts, 6) + 0.0).tobytes()
