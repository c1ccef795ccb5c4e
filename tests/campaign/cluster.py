"""A Qblox Cluster for the vendor's driver to talk to: the vendor's dummy, with outputs added.

The dummy keeps the settings and the waveforms. Here its sequencers also wait for each other, and
q1simulator renders what they play. This relies on the dummy's inside, in 1.1.1 and 1.4.1.
"""

import importlib
import io
import json
import re
from contextlib import closing, redirect_stdout
from functools import cache
from unittest.mock import patch

import numpy as np

from campaign.racks import LINES, Outputs, Shelf
from campaign.wire import LOOPBACK
from ses_instruments.qblox import vendor

vendor.import_driver()
vendor.import_simulator()
import q1simulator  # noqa: E402
from qblox_instruments import ClusterType  # noqa: E402
from qblox_instruments.ieee488_2 import ClusterDummyTransport  # noqa: E402

FULL_SCALE = 2.5  # V, of a QCM
BIN_CODES = 2**32  # for a mean of 1 V over a window of about 1 µs
REFERENCE = 0.1  # V
SEQUENCER_COMMAND = re.compile(r"SLOT(\d*):SEQuencer(\d*):(PROGram|ARM|START|STOP|STATE\?)$")


class Cluster(Shelf):
    NAME = "cluster1"

    def __init__(self, *kinds):
        """The modules from slot 1 on. The last one acquires, and a QCM has the flux lines."""
        types = {slot: ClusterType[f"CLUSTER_{kind}"] for slot, kind in enumerate(kinds, 1)}
        self.dummy = ClusterDummyTransport(types)
        self.sockets = [(self.NAME, slot) for slot in (None, *types)]
        self.modules = {str(slot): self.dummy._modules[str(slot)] for slot in types}
        self.flux = self.modules["1"] if kinds[0] == "QCM" else None
        self.states = {(slot, index): "IDLE" for slot in self.modules for index in "012345"}
        self.programs, self.trigger_input, self.finishing = {}, {}, set()

    def declare(self, setup, ports):
        address = {"identifier": LOOPBACK}
        setup["instruments"][self.NAME] = {"type": "qblox_instruments.Cluster", "init": address}

    def plugged_in(self, ports):
        """Left alone, the driver would look for it and each module at a fixed port."""
        resolve = importlib.import_module("qblox_instruments.pnp.resolve")
        fixed = resolve._populate_ports

        def ours(*arguments):
            found = fixed(*arguments)
            port = ports[self.NAME, found.slot_index or None]
            return found._replace(**{key: port for key in found._fields if key.endswith("_port")})

        return patch.object(resolve, "_populate_ports", ours)

    def carry_out(self, call):
        dummy, text = self._behind(call), call.text
        if command := SEQUENCER_COMMAND.match(f"SLOT{call.slot}:{text}" if call.slot else text):
            return self._sequence(*command.groups(), call.block)
        if "TRG" in call.header and not call.is_query:  # which the dummy ignores
            self.trigger_input[call.header] = text
        for each in (dummy, *self.modules.values()):
            each._data_out = each._bin_out = None
        block = None if call.block is None else dummy._encode_bin(call.block)
        dummy._execute_cmd(*dummy._parse_cmd(text), block)
        if "?" not in call.header:
            return b""
        return dummy._bin_out if dummy._data_out is None else _line(dummy._data_out)

    def complain(self, call):
        self._behind(call)._system_error.append("Execution error")

    def outputs(self):
        offsets = self.flux._port_cfg if self.flux else {}
        steady = [float(offsets.get(f"out{n}", {}).get("dac_offs", 0)) for n in range(len(LINES))]
        ports = [port for module in self.modules.values() for port in module._port_cfg.values()]
        rf_on = any(port.get("lo_ena", "0") != "0" for port in ports)
        playing = {"ARMED", "RUNNING"} & set(self.states.values())
        return Outputs(steady, {self.NAME} if rf_on else (), {self.NAME} if playing else ())

    def trigger(self, played, shots):
        """Pulses on the trigger input. Each opens two windows, the first on a reference."""
        running = [each for each, state in self.states.items() if state == "RUNNING"]
        heard = played, sorted(self.trigger_input.values()), list(map(self._described, running))
        points = self.rack.echo(heard, shots, len(running))
        both = np.stack([np.full_like(points, REFERENCE), points], axis=1)
        self._record(running, both.reshape(2 * shots, len(running)))
        self.finishing = set(running)

    def _behind(self, call):
        """Each has an error queue of its own."""
        return self.modules[str(call.slot)] if call.slot else self.dummy

    def _sequence(self, slot, index, verb, block):
        for each in self.states:
            if slot not in ("", each[0]) or index not in ("", each[1]):
                continue
            if verb == "STATE?":
                return self._report(each)
            if verb == "PROGram":
                self.programs[each] = block.decode()
            elif verb != "START":
                self.states[each] = {"ARM": "ARMED", "STOP": "STOPPED"}[verb]
                self.finishing.discard(each)
            elif self.states[each] == "ARMED":
                self.states[each] = "RUNNING"
        if verb == "START":
            synced = [each for each in self.states if self._settings(each)["seq_proc"]["sync_en"]]
            if synced and all(self.states[each] == "RUNNING" for each in synced):
                self._play(synced)
        return b""

    def _report(self, sequencer):
        """A batch plays until the host has asked once."""
        state = self.states[sequencer]
        if sequencer in self.finishing:
            self.states |= dict.fromkeys(self.finishing, "STOPPED")
            self.finishing = set()
        return _line(f"OKAY;{state};{'ACQ_BINNING_DONE,' * (state == 'STOPPED')};;;")

    def _settings(self, sequencer):
        module = self.modules[sequencer[0]]
        module._get_sequencer_config([sequencer[1]], [], None)
        return json.loads(module._decode_bin(module._bin_out))

    def _described(self, sequencer):
        """All that decides what it puts out and hears."""
        module, index = self.modules[sequencer[0]], sequencer[1]
        stored = module._awg_waveforms.get(index, {}).values()
        return (
            self.programs.get(sequencer, "stop"),
            tuple((int(each["index"]), bytes(each["wave"])) for each in stored),
            self._settings(sequencer),
            module._channelmap[index],
            module._acq_channelmap.get(index),
            module is self.flux or json.dumps(module._port_cfg, sort_keys=True),
        )

    def _play(self, sequencers):
        played, swings = list(map(self._described, sequencers)), np.zeros((2, 4))
        for (slot, _), (program, waveforms, settings, routes, *_) in zip(
            sequencers, played, strict=True
        ):
            for path, outputs in enumerate(routes if self.modules[slot] is self.flux else ()):
                gain, offset = (settings["awg"][0][key][path] for key in ("gain_path", "offs_path"))
                swing = gain * _extremes(program, waveforms)[path] + offset * FULL_SCALE
                swings[:, outputs] += swing[:, None]
        self.rack.pulse(swings[:, : len(LINES)])
        listening = [each for each in sequencers if self._records(each)]
        shots = max((len(self._records(each)[0]["bins"]) for each in listening), default=0)
        self._record(listening, self.rack.echo(played, shots, len(listening)))
        self.finishing = set(sequencers)

    def _records(self, sequencer):
        listed = self.modules[sequencer[0]]._acq_acquisitions.get(sequencer[1], {})
        return [each["acq"] for each in listed.values()]

    def _record(self, sequencers, points):
        """As on hardware, a bin that was not deleted counts on."""
        for sequencer, codes in zip(sequencers, BIN_CODES * points.T, strict=True):
            for record in self._records(sequencer):
                record["bins"][: len(codes)] = [
                    {
                        "valid": True,
                        "int": [int(z.real), int(z.imag)],
                        "thres": 0,
                        "avg_cnt": old["avg_cnt"] + 1,
                    }
                    for old, z in zip(record["bins"], codes, strict=False)
                ]


@cache
def _extremes(program, waveforms):
    """The lowest and highest volts of each path of a QCM's sequencer, in the first shot."""
    stored = {
        str(index): {"index": index, "data": np.frombuffer(data, np.float32).tolist()}
        for index, data in waveforms
    }
    with vendor.old_qcodes_names():
        module = q1simulator.Q1Simulator("renderer", n_sequencers=1, sim_type="QCM")
    with closing(module), redirect_stdout(io.StringIO()):  # it would say where it stopped
        sequencer = module.sequencers[0]
        sequencer.connect_out0("I")
        sequencer.connect_out1("Q")
        sequencer.sync_en(True)
        sequencer.sequence(
            {"program": program, "waveforms": stored, "weights": {}, "acquisitions": {}}
        )
        module.arm_sequencer(0)
        module.start_sequencer()
        module.get_sequencer_status(0, 1)
        output = sequencer.get_output()
    return np.array([[np.min(output[path].data), np.max(output[path].data)] for path in "IQ"])


def _line(reply):
    return f"{reply}\r\n".encode()
