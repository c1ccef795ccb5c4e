"""The setup file: a Device, how pulses are timed, and the instruments that play them."""

import math
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import BaseModel, Field, PrivateAttr

from ses_control.core.errors import InputError
from ses_control.device import Device
from ses_control.device.neighbours import warn_of_neighbours
from ses_control.device.versions import CalibrationStore, Conditions
from ses_control.files.document import Document, Kind, Location
from ses_control.files.schema import Hertz, Model
from ses_control.setup.cabling import Cable, cables_of, check_cabling
from ses_control.setup.timing import Safety, Timing
from ses_control.values.graph import Graph

M = TypeVar("M", bound=BaseModel)

# On distorting lines programs start this far below g_max, which leaves room to correct them.
HEADROOM = 0.04


class InstrumentEntry(Model):
    """An instrument as a QCoDeS Station file declares it."""

    type: str
    address: str | None = None
    port: int | None = None
    init: dict[str, Any] = Field(default_factory=dict)
    parameters: dict[str, dict[str, Any]] = Field(
        default_factory=dict, description="Those that the backend owns may not be set or rescaled."
    )
    add_parameters: dict[str, dict[str, Any]] = Field(default_factory=dict)


class Setup(Model):
    """Everything about a lab that a run needs. Get one from `load_setup`."""

    format: Literal[1] = 1
    backend: str = Field(description="mock, qblox, tektronix, or a lab's own entry point.")
    sample_rate: Hertz = Field(1e9, ge=1e6, le=1e11)
    timing: Timing = Timing()
    safety: Safety = Safety()
    instruments: dict[str, InstrumentEntry] = Field(default_factory=dict)
    wiring: dict[str, str] = Field(description="The port of each line: q1, c1_2, d1, r1, …")
    cabling: dict[str, Cable] = Field({}, description="By line: gains, and DC bias sources.")
    options: dict[str, Any] = Field({}, description="Settings of the backend.")
    device: Device

    _document: Document = PrivateAttr()
    _on_disk: bool = PrivateAttr(False)
    _calibration: int = PrivateAttr(0)
    _calibrated_offline: bool = PrivateAttr(False)
    _follows_newest: bool = PrivateAttr(False)

    @classmethod
    def from_document(cls, document: Document) -> Self:
        setup = document.validate(cls)
        setup._document = document
        setup._check_wiring()
        check_cabling(setup.cabling, setup.wiring, setup.device.graph, setup.error)
        return setup

    @property
    def path(self) -> Path | None:
        """The file it was read from. The built-in ideal setup has none."""
        return self._document.path if self._on_disk else None

    @property
    def calibration(self) -> int:
        """The calibration version in `device`; 0 is the file's own values."""
        return self._calibration

    @property
    def calibrated_offline(self) -> bool:
        """Whether any calibrated value was measured on a simulated chip."""
        return self._calibrated_offline

    @property
    def superseded_by(self) -> int | None:
        """A calibration version written since this setup was loaded with the newest."""
        if self.path is None or not self._follows_newest:
            return None
        newest = max(CalibrationStore(self.path).numbers(), default=0)
        return newest if newest > self._calibration else None

    @property
    def conditions(self) -> Conditions:
        pulses = ("anharmonicity", "pi_duration", "readout_frequency", "readout_amplitude")
        return {
            "backend": self.backend,
            "sample_rate": self.sample_rate,
            "timing.readout": self.timing.readout,
            "parking_frequency": self.device.parking_frequency,
            **{f"wiring.{line}": port for line, port in self.wiring.items()},
            **{
                f"{name}.{field}": getattr(qubit, field)
                for name, qubit in self.device.qubits.items()
                for field in pulses
            },
        }

    @property
    def cables(self) -> dict[str, Cable]:
        """Of every line, plain unless `cabling` says otherwise."""
        return cables_of(self.cabling, self.wiring)

    @property
    def ceiling(self) -> float:
        """The share of each range that steps start at. A fixed coupler allows no other pace."""
        device = self.device
        is_corrected = device.model.lines.distort or device.has_modes
        return 1 - HEADROOM if is_corrected and not device.always_couples else 1.0

    @property
    def sample_angle(self) -> float:
        """The largest θ that one sample can hold."""
        return self.ceiling * 2 * math.pi * self.device.g_max / self.sample_rate

    def with_device(self, device: Device, calibration: int | None = None) -> Self:
        setup = self.model_copy(update={"device": device})
        if calibration is not None:
            setup._calibration, setup._follows_newest = calibration, False
        return setup

    def parse(self, model: type[M], at: Location = ("options",)) -> M:
        """A part of the file that the backend defines, with errors that name the line."""
        return self._document.validate(model, at)

    def resolve(self, name: str) -> Path:
        """A file named in the setup, which is relative to it."""
        return self._document.path.parent / name

    def error(self, at: Location, message: str) -> InputError:
        return self._document.error(at, message)

    def _check_wiring(self) -> None:
        graph = self.device.graph
        outputs, lines = (*graph.flux_lines, *graph.drive_lines), dict.fromkeys(graph.all_lines)
        for key, named in (("wiring", self.wiring), ("cabling", self.cabling)):
            if absent := [line for line in named if line not in lines]:
                raise self.error((key, absent[0]), f"{_why_absent(absent[0], graph)} Remove it.")
        if missing := [line for line in lines if line not in self.wiring]:
            raise self.error(("wiring",), f"{missing[0]} is not wired. Give it a port.")
        # Readout lines may share a port: their tones are multiplexed.
        taken = {self.wiring[line]: line for line in graph.readout_lines}
        for line in outputs:
            port = self.wiring[line]
            if taken.setdefault(port, line) != line:
                raise self.error(
                    ("wiring", line),
                    f"{line} and {taken[port]} are both wired to {port}. Give each its own port.",
                )


def _why_absent(line: str, graph: Graph) -> str:
    if line in graph.coupler_names:
        return f"{line} is fixed, so it has no line."
    if line in Graph.complete(graph.size).coupler_names:
        return f"The device's graph has no coupler {line}."
    return f"A chip of {graph.size} qubits has no line {line}."


def load_setup(path: str | PathLike[str], calibration: int | None = None) -> Setup:
    """Read a setup, with its newest calibration or the version given."""
    setup = Setup.from_document(Document.read(Path(path), Kind.SETUP))
    if version := CalibrationStore(Path(path)).version(calibration):
        setup = setup.with_device(version.apply(setup.device, setup.conditions), version.number)
        setup._calibrated_offline = version.simulated
    if calibration is None:
        warn_of_neighbours(Path(path), setup.conditions)
    setup._on_disk, setup._follows_newest = True, calibration is None
    return setup
