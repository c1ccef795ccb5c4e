"""A lab of two qubits on an emulated rack, and the ways in which people use it."""

import io
import os
import re
import tempfile
import warnings
from contextlib import ExitStack, closing, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import yaml
from qcodes.instrument import VisaInstrument
from qcodes.parameters import command
from qcodes.station import Station

import ses_control
from campaign.bench import Awgs, BiasTees
from campaign.cluster import Cluster
from campaign.racks import Rack
from campaign.wire import Wire
from ses_control.backend import LabRequest, backend_class
from ses_control.cli import main
from ses_control.core.errors import InputError, RunError, SesWarning

BACKENDS = "qblox", "tektronix"
LIMIT, RAMP_STEP = 0.16, 0.03  # V; a run reaches 0.146 V, and parks the qubits at 0.115 V
PATIENT = 20.0  # s
BATCHES = 2
EXPERIMENT = {
    "initial": 1,
    "program": [{"K": [[0.9, -0.8], [-0.8, -0.9]], "t_qc": "5 ns"}],
    "sweep": [{"vary": "t_qc", "values": ["5 ns", "9 ns"]}],
    "shots": 3,
    "keep_iq": True,
}
TIMING = {"reset": "60 ms", "longest_batch": "0.2 s"}  # so that each point fills a batch


class Ending(NamedTuple):
    """As the user sees it: the exit status, and all that was printed besides a result."""

    status: int
    message: str


class Lab(ExitStack):
    """Nothing in its setup says that the instruments are emulated."""

    def __init__(self, backend, tees, timeout):
        super().__init__()
        self.backend, self.station = backend, None
        if backend == "qblox":
            shelves = [Cluster("QCM", "QCM_RF", "QRM_RF")]
        else:
            shelves = [digitizer := Cluster("QRM"), Awgs(digitizer)]
        self.rack = Rack(*shelves, *([BiasTees()] if tees else []))
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.wire = self.enter_context(closing(Wire(self.rack, timeout)))
        self.enter_context(self.rack.plugged_in(self.wire.ports))
        self.enter_context(patch.dict(os.environ, SES_LOCK_FOLDER=str(self.folder)))
        # QCoDeS inspects each getter's signature, which is half the cost of a connection.
        self.enter_context(patch.object(command, "is_function", lambda f, *_, **__: callable(f)))
        self.setup, self.experiment = self.folder / "setup.yaml", self.folder / "experiment.yaml"
        self.experiment.write_text(yaml.safe_dump(EXPERIMENT))

    def write_setup(self, timeout=PATIENT, *, earlier=False):
        """An `earlier` one had other biases, and no DC source on q2."""
        setup = yaml.load(_example(self.backend), yaml.CSafeLoader)
        del setup["options"]["chip"]
        setup["timing"] |= TIMING
        setup["safety"] = {"timeout": timeout, "ramp_step": RAMP_STEP, "ramp_dwell": 0}
        for shelf in self.rack.shelves:
            shelf.declare(setup, self.wire.ports)
        device = setup["device"]
        device["qubits"]["all"]["limit"] = LIMIT
        device["couplers"]["all"] |= {"limit": LIMIT, "zero": -0.05 if earlier else 0.04}
        if earlier:
            device["parking_frequency"] = "5.56 GHz"
            setup.get("cabling", {}).pop("q2", None)
        for instrument in self.station.components.values() if self.station else ():
            if isinstance(instrument, VisaInstrument):
                instrument.timeout(timeout)
        self.setup.write_text(yaml.dump(setup, Dumper=yaml.CSafeDumper, sort_keys=False))
        return setup

    def open_station(self):
        """As a notebook does, which then keeps its drivers from run to run."""
        declared = self.write_setup()["instruments"]
        self.station = Station(default=False, use_monitor=False)
        self.station.load_config(yaml.dump({"instruments": declared}))
        with redirect_stdout(io.StringIO()):
            for name in declared:
                self.callback(self.station.load_instrument(name, update_snapshot=False).close)

    def run(self):
        if self.station is None:
            return self._command("run", self.experiment, "--seed", 0, "--data", self.folder)
        return self._call(ses_control.run, self.experiment, self.setup, seed=0, **self._quiet())

    def resume(self):
        if self.station is None:
            return self._command("resume", "--data", self.folder)
        return self._call(ses_control.resume, None, self.setup, **self._quiet())

    def warm_up(self):
        if self.station is None:
            return self._command("park", "--zero")
        return self._call(ses_control.park, self.setup, zero=True)

    def stored(self):
        """The IQ points of each batch of the newest run, or None if there is no run."""
        try:
            result = ses_control.load_run(data=self.folder)
        except InputError:
            return None
        return [iq.tolist() for point in range(BATCHES) if len(iq := result.iq(point))]

    def _quiet(self):
        return {"data": self.folder, "progress": False}

    def _command(self, *words):
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
            status = main([str(word) for word in (*words, "--setup", self.setup, "--json")])
        stray = out.getvalue() if status else out.getvalue().partition("{")[0]
        return Ending(status, stray + re.sub(r"\r.*\n?", "", errors.getvalue()))  # less the bar

    def _call(self, function, *arguments, **options):
        said, status = io.StringIO(), 0
        with redirect_stdout(said), redirect_stderr(said), warnings.catch_warnings():
            warnings.simplefilter("ignore", SesWarning)
            try:
                function(*arguments, station=self.station, **options)
            except (RunError, KeyboardInterrupt) as error:
                status = 1 if isinstance(error, RunError) else 130
                line = f"Error: {error}" if status == 1 else "Interrupted."
                print(line, *getattr(error, "__notes__", ()), sep="\n")
        return Ending(status, said.getvalue())


@cache
def _example(backend):
    return backend_class(backend).lab_files(LabRequest(2))["setup.yaml"]
