"""A Qblox Cluster for the vendor's driver to talk to: the vendor's dummy, with outputs added.

The dummy keeps the settings and the waveforms. Here its sequencers also wait for each other, and
q1simulator renders what they play. This relies on the inside of qblox-instruments 1.1.1.
"""

import importlib
import io
import json
import re
from contextlib import redirect_stdout
from functools import cache
from unittest.mock import patch

import numpy as np

from campaign.racks import Outputs, Rack
from campaign.wire import LOOPBACK
from ses_instruments.qblox import vendor

vendor.import_driver()
vendor.import_simulator()
import q1simulator  # noqa: E402
from qblox_instruments import ClusterType  # noqa: E402
from qblox_instruments.ieee488_2 import ClusterDummyTransport  # noqa: E402

NAME = "cluster1"
QCM, QCM_RF, QRM_RF = "1", "2", "3"
FULL_SCALE = 2.5
SEQUENCERS = "012345"
COMMAND = re.compile(r"SLOT(\d*):SEQuencer(\d*):(PROGram|ARM|START|STOP|STATE\?)$")


class ClusterRack(Rack):
    sockets = tuple((NAME, slot) for slot in (None, 1, 2, 3))

    def __init__(self, lines):
        super().__init__(lines)
        kinds = ClusterType.CLUSTER_QCM, ClusterType.CLUSTER_QCM_RF, ClusterType.CLUSTER_QRM_RF
        self.dummy = ClusterDummyTransport(dict(enumerate(kinds, 1)))
        self.modules = {slot: self.dummy._modules[slot] for slot in (QCM, QCM_RF, QRM_RF)}
        self.states = {(slot, index): "IDLE" for slot in self.modules for index in SEQUENCERS}
        self.programs, self.finishing = {}, set()
        self.module_errors = {int(slot): [] for slot in self.modules}

    def declare(self, setup, ports):
        setup["instruments"][NAME]["init"] = {"identifier": LOOPBACK, "port": ports[NAME, None]}

    def plugged_in(self, ports):
        """The driver takes each module's port to be a fixed one."""
        resolve = importlib.import_module("qblox_instruments.pnp.resolve")

        def ours(protocol, address, slot):
            port = ports[NAME, slot or None]
            return resolve.AddressInfo(protocol, LOOPBACK, slot, port, port, port, port)

        return patch.object(resolve, "_populate_ports", ours)

    def carry_out(self, call):
        if call.slot and call.text.startswith("SYSTem:ERRor"):
            errors = self.module_errors[call.slot]
            return _line(len(errors) if "COUN" in call.text else f"-200,{errors.pop(0)}")
        text = f"SLOT{call.slot}:{call.text}" if call.slot else call.text
        if command := COMMAND.match(text):
            return self._sequence(*command.groups(), call.block)
        dummy = self.dummy
        for each in (dummy, *self.modules.values()):
            each._data_out = each._bin_out = None
        block = None if call.block is None else dummy._encode_bin(call.block)
        dummy._execute_cmd(*dummy._parse_cmd(text), block)
        if not call.header.endswith("?"):
            return b""
        return dummy._bin_out if dummy._data_out is None else _line(dummy._data_out)

    def complain(self, call):
        queue = self.module_errors[call.slot] if call.slot else self.dummy._system_error
        queue.append("Execution error")

    def outputs(self):
        ports = self.modules[QCM]._port_cfg
        steady = [ports.get(f"out{n}", {}).get("dac_offs", 0) for n in range(len(self.lines))]
        oscillators = [
            port.get("lo_ena") for each in self.modules.values() for port in each._port_cfg.values()
        ]
        rf_on = any(state not in (None, "0", "False") for state in oscillators)
        playing = bool({"ARMED", "RUNNING"} & set(self.states.values()))
        return Outputs(
            tuple(map(float, steady)), frozenset([NAME] * rf_on), frozenset([NAME] * playing)
        )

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

    def _play(self, sequencers):
        self.finishing, played = set(sequencers), []
        steady = np.array(self.outputs().steady)
        swings = np.zeros((2, len(steady)))
        for slot, index in sequencers:
            module, settings = self.modules[slot], self._settings((slot, index))
            stored = module._awg_waveforms.get(index, {}).values()
            waveforms = tuple((int(each["index"]), bytes(each["wave"])) for each in stored)
            program, routes = self.programs.get((slot, index), "stop"), module._channelmap[index]
            played.append((program, waveforms, settings, routes, module._acq_channelmap.get(index)))
            if slot != QCM:
                played.append(json.dumps(module._port_cfg, sort_keys=True))
                continue
            for path, outputs in enumerate(routes):
                gain, offset = (settings["awg"][0][key][path] for key in ("gain_path", "offs_path"))
                swing = gain * _extremes(program, waveforms)[path] + offset * FULL_SCALE
                swings[:, [n for n in outputs if n < len(steady)]] += swing[:, None]
        self.saw(np.abs(steady + swings).max(axis=0))
        self._fill_bins(played, [index for slot, index in sequencers if slot == QRM_RF])

    def _fill_bins(self, played, sequencers):
        """As on hardware, bins that were not deleted add up."""
        lists = self.modules[QRM_RF]._acq_acquisitions
        records = [each["acq"] for n in sequencers for each in lists.get(n, {}).values()]
        shots = max((len(record["bins"]) for record in records), default=0)
        for record, iq in zip(records, self.echo(played, shots, len(records)).T, strict=True):
            record["bins"] = [
                old
                | {"valid": True, "avg_cnt": old["avg_cnt"] + 1, "int": [int(z.real), int(z.imag)]}
                for old, z in zip(record["bins"], iq * 2**32, strict=False)
            ]


@cache
def _extremes(program, waveforms):
    """The lowest and highest volts of each path of a QCM's sequencer."""
    with vendor.old_qcodes_names():
        module = q1simulator.Q1Simulator("renderer", n_sequencers=1, sim_type="QCM")
    try:
        sequencer = module.sequencers[0]
        sequencer.connect_out0("I")
        sequencer.connect_out1("Q")
        sequencer.sync_en(True)
        stored = {
            str(index): {"index": index, "data": np.frombuffer(data, np.float32).tolist()}
            for index, data in waveforms
        }
        sequencer.sequence(
            {"program": program, "waveforms": stored, "weights": {}, "acquisitions": {}}
        )
        with redirect_stdout(io.StringIO()):  # it says that it drew only the first shot
            module.arm_sequencer(0)
            module.start_sequencer()
            module.get_sequencer_status(0, 1)
            output = sequencer.get_output()
        return np.array([[np.min(output[p].data), np.max(output[p].data)] for p in "IQ"])
    finally:
        module.close()


def _line(reply):
    return f"{reply}\r\n".encode()
