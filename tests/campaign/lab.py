"""A lab of two qubits on a rack, and the two ways in which people use it."""

import io
import re
import warnings
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from functools import cache
from typing import NamedTuple
from unittest.mock import patch

import yaml
from qcodes.parameters import command
from qcodes.station import Station

import ses_control
from campaign.bench import BenchRack
from campaign.cluster import ClusterRack
from campaign.wire import Wire
from ses_control.backend import LabRequest, backend_class
from ses_control.cli import main
from ses_control.core.errors import InputError, RunError, SesWarning

RACKS = {"qblox": ClusterRack, "tektronix": BenchRack}
LINES = ("q1", "q2", "c1_2")
LIMIT, RAMP_STEP = 0.16, 0.03  # V
PATIENT = 20.0  # s
# Each point fills a batch, because of the long reset.
BATCHES, SHOTS = 2, 3
EXPERIMENT = {
    "initial": 1,
    "program": [{"K": [[0.9, -0.8], [-0.8, -0.9]], "t_qc": "5 ns"}],
    "sweep": [{"vary": "t_qc", "values": ["5 ns", "9 ns"]}],
    "shots": SHOTS,
    "keep_iq": True,
}


class Ending(NamedTuple):
    """As the user sees it: the exit status, and all that was printed besides a result."""

    status: int
    message: str


class Lab:
    """Nothing in its setup says that the instruments are emulated."""

    def __init__(self, folder, rack, timeout):
        self.folder, self.kind = folder, rack
        self.rack = RACKS[rack](LINES)
        self.wire = Wire(self.rack, timeout)
        self.setup, self.experiment = folder / "setup.yaml", folder / "experiment.yaml"
        self.experiment.write_text(yaml.safe_dump(EXPERIMENT))
        self.station = None

    @contextmanager
    def running(self):
        with ExitStack() as self._stack:
            self._stack.callback(self.wire.close)
            self._stack.enter_context(self.rack.plugged_in(self.wire.ports))
            # QCoDeS inspects each getter's signature, which is half the cost of a connection.
            self._stack.enter_context(patch.object(command, "is_function", _is_function))
            yield self

    def write_setup(self, timeout=PATIENT, parking="5.5 GHz", coupler_zero="40 mV"):
        setup = yaml.load(_example(self.kind), yaml.CSafeLoader)
        del setup["options"]["chip"]
        self.rack.declare(setup, self.wire.ports)
        setup["timing"] |= {"reset": "60 ms", "longest_batch": "0.2 s"}
        setup["safety"] = {"timeout": timeout, "ramp_step": RAMP_STEP, "ramp_dwell": 0}
        device = setup["device"]
        device["parking_frequency"] = parking
        device["qubits"]["all"]["limit"] = LIMIT
        device["couplers"]["all"] |= {"limit": LIMIT, "zero": coupler_zero}
        self.setup.write_text(yaml.dump(setup, Dumper=yaml.CSafeDumper, sort_keys=False))
        return setup

    def open_station(self):
        """As a notebook does, which then keeps its drivers from run to run."""
        declared = {"instruments": self.write_setup()["instruments"]}
        self.station = Station(default=False, use_monitor=False)
        self.station.load_config(yaml.dump(declared))
        with redirect_stdout(io.StringIO()):
            for name in declared["instruments"]:
                instrument = self.station.load_instrument(name, update_snapshot=False)
                self._stack.callback(instrument.close)

    def run(self):
        if self.station is None:
            return self._command("run", self.experiment, "--seed", 0)
        return self._call(ses_control.run, self.experiment, seed=0)

    def resume(self):
        return (
            self._command("resume")
            if self.station is None
            else self._call(ses_control.resume, None)
        )

    def stored(self):
        """The IQ points of each batch of the newest run, or None if there is no run."""
        try:
            result = ses_control.load_run(data=self.folder)
        except InputError:
            return None
        return [iq.tolist() for point in range(BATCHES) if len(iq := result.iq(point))]

    def _command(self, *words):
        words = [*words, "--setup", self.setup, "--data", self.folder, "--json"]
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
            status = main([str(word) for word in words])
        stray = out.getvalue() if status else out.getvalue().partition("{")[0]
        return Ending(status, stray + re.sub(r"\r.*\n?", "", errors.getvalue()))  # less the bar

    def _call(self, function, first, **options):
        said, status = io.StringIO(), 0
        with redirect_stdout(said), redirect_stderr(said), warnings.catch_warnings():
            warnings.simplefilter("ignore", SesWarning)
            try:
                options |= {"data": self.folder, "station": self.station, "progress": False}
                function(first, self.setup, **options)
            except (RunError, KeyboardInterrupt) as error:
                status, line = (
                    (1, f"Error: {error}") if isinstance(error, RunError) else (130, "Interrupted.")
                )
                print(line, *getattr(error, "__notes__", ()), sep="\n")
        return Ending(status, said.getvalue())


def _is_function(function, *_, **__):
    return callable(function)


@cache
def _example(backend):
    return backend_class(backend).lab_files(LabRequest(2))["setup.yaml"]
