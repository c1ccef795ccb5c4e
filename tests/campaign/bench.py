"""The VISA instruments of a rack: AWGs with their microwave sources, and DC sources."""

import numpy as np

from campaign.racks import LINES, Outputs, ScpiShelf
from ses_instruments.offline.gs200 import EmulatedGs200
from ses_instruments.tektronix.emulator import Bench, Cables, Readings

SOURCES = {"drive1": (3, 4), "drive2": (5, 6), "readout1": (7, 8)}
LEADER, FLUX_UNIT = UNITS = "awg1", "awg2"
FLUX_CHANNELS = range(1, len(LINES) + 1)


class Awgs(ScpiShelf):
    """Cabled as `ses init` writes it for two qubits. `digitizer` is a Cluster with a QRM."""

    def __init__(self, digitizer):
        inputs = {name: ((LEADER, i), (LEADER, q)) for name, (i, q) in SOURCES.items()}
        cables = Cables((LEADER, 1), (LEADER, 2), inputs)
        self.bench = Bench(UNITS, cables, Readings(offset_holds=True))
        self.digitizer = digitizer
        super().__init__(self.bench.instruments)

    def declare(self, setup, ports):
        super().declare(setup, ports)
        del setup["instruments"]["mock_digitizer"]
        setup["options"]["offset_check"] = [FLUX_UNIT]
        setup["options"]["digitizer"] = {
            "type": "ses_instruments.qblox.digitizer.QrmDigitizer",
            "settings": {"modules": [f"{self.digitizer.NAME}.module1"], "oscillator": "6.8375 GHz"},
        }

    def carry_out(self, call):
        reply = super().carry_out(call)
        if not call.is_query:
            self.rack.pulse(np.transpose([self._extremes(each) for each in FLUX_CHANNELS]))
        if call.header.upper() == "TRIGGER:IMMEDIATE" and (steps := list(self.bench.shots(1, []))):
            played = [_described(outputs) for outputs, _ in steps]
            self.digitizer.trigger(played, sum(shots for _, shots in steps))
        return reply

    def outputs(self):
        return Outputs(
            [self.bench.awgs[FLUX_UNIT].bias(channel) for channel in FLUX_CHANNELS],
            {name for name, source in self.bench.sources.items() if source.get("on")},
            {name for name, awg in self.bench.awgs.items() if awg.running},
        )

    def _extremes(self, channel):
        """Its lowest and highest swing since the trigger."""
        awg = self.bench.awgs[FLUX_UNIT]
        waveforms = {each for entry in awg.played(channel) for each, _ in entry.waveforms}
        swings = [awg.volts(channel, each) - awg.bias(channel) for each in waveforms]
        return [extreme(np.concatenate([[0], *swings])) for extreme in (np.min, np.max)]


class BiasTees(ScpiShelf):
    """A GS200 on each qubit's flux line. The tee passes the AWG's steady volts too."""

    GAIN = 0.5

    def __init__(self):
        self.wired = {"q1": "dc1", "q2": "dc2"}
        super().__init__({name: EmulatedGs200(name) for name in self.wired.values()})

    def declare(self, setup, ports):
        super().declare(setup, ports)
        for line, name in self.wired.items():
            setup["instruments"][name]["type"] = "qcodes.instrument_drivers.yokogawa.YokogawaGS200"
            bias = {"parameter": f"{name}.voltage", "gain": f"{self.GAIN} V/V"}
            setup.setdefault("cabling", {})[line] = {"bias": bias}

    def outputs(self):
        volts = [self.GAIN * source.volts() for source in self.instruments.values()]
        return super().outputs()._replace(steady=[*volts, 0.0])


def _described(outputs):
    def fine(volts):
        return (np.round(volts, 6) + 0.0).tobytes()

    traces = {
        port: [(start, fine(volts - trace.rest)) for start, volts in trace.pieces]
        for port, trace in outputs.traces.items()
    }
    tones = {
        port: [(tone.start, tone.frequency, fine(tone.envelope)) for tone in tones]
        for port, tones in outputs.tones.items()
    }
    return traces, tones, outputs.acquisition, outputs.period
