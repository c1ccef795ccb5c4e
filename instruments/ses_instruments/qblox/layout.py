"""Which sequencer serves each line, and at what oscillator frequency, from the setup alone."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator, Field

from ses_control.files.document import Location
from ses_control.files.schema import Hertz, Model, Seconds
from ses_control.files.units import show
from ses_control.setup import Setup
from ses_control.values.graph import Graph
from ses_instruments.mixers import Mixers
from ses_instruments.qblox import hardware, oscillators
from ses_instruments.qblox.hardware import Kind, Module, Sequencer


def _whole_cycles(delay: float) -> float:
    cycles = delay * hardware.SAMPLE_RATE / hardware.CLOCK
    if abs(cycles - round(cycles)) > 1e-6:
        raise ValueError(f"{show(delay, 's')} is off the Cluster's clock. Give a multiple of 4 ns.")
    return delay


Delay = Annotated[Seconds, Field(ge=4e-9, le=1e-6), AfterValidator(_whole_cycles)]
Oscillator = Annotated[Hertz, Field(ge=hardware.LO_RANGE[0], le=hardware.LO_RANGE[1])]


class QbloxOptions(Model):
    chip: str | None = Field(None, description="The chip file of an offline setup.")
    time_of_flight: Delay = Field(
        200e-9,
        description="From a readout tone to its integration, in multiples of 4 ns. The device's "
        "time_of_flight, which calibration measures, is added to it.",
    )
    oscillators: dict[str, Oscillator] = Field(
        {},
        description="By port. A drive's default is 100 MHz above parking, or above its qubit's "
        "idle frequency if that is higher. A feedline's lies among its tones, clear of them and "
        "of their mirror images.",
    )
    rf_latency: Seconds = Field(
        hardware.RF_LATENCY / hardware.SAMPLE_RATE,
        ge=-1e-6,
        le=1e-6,
        description="How much later microwaves arrive than flux pulses, to the nearest ns. The "
        "flux lines wait that long, since no calibration sees a delay that they all share.",
    )
    scope_marker: str | None = Field(
        None, description="Like cluster1.module1.marker0. It rises as each shot starts."
    )
    mixers: Mixers = Field({}, description="By line. Without any, the Cluster keeps its own.")


@dataclass(frozen=True)
class Layout:
    """`flux`, `drive` and `readout` give the sequencer of each line, in order."""

    flux: Sequence[Sequencer]
    drive: Sequence[Sequencer]
    readout: Sequence[Sequencer]
    oscillators: Mapping[str, int]
    """Hz, by port."""
    time_of_flight: int
    """In ns."""
    graph: Graph
    rf_latency: int = 0
    """In ns."""
    marker: Sequencer | None = None
    """Of the oscilloscope's marker, whose number is its `output`."""

    @classmethod
    def of(cls, setup: Setup, options: QbloxOptions) -> "Layout":
        if setup.sample_rate != hardware.SAMPLE_RATE:
            raise setup.error(
                ("sample_rate",),
                f"A Cluster runs at 1 GHz, not {show(setup.sample_rate, 'Hz')}. Give 1 GHz.",
            )
        wiring = _Wiring(setup)
        flux = [wiring.sequencer(line, "QCM") for line in setup.device.graph.flux_lines]
        drive = [wiring.sequencer(line, "QCM-RF") for line in setup.device.graph.drive_lines]
        readout = [wiring.sequencer(line, "QRM-RF") for line in setup.device.graph.readout_lines]
        flight = round(options.time_of_flight * hardware.SAMPLE_RATE)
        return cls(
            flux,
            drive,
            readout,
            oscillators.choose(setup, options.oscillators, drive, readout),
            flight,
            setup.device.graph,
            round(options.rf_latency * hardware.SAMPLE_RATE),
            None if options.scope_marker is None else _marker(setup, options.scope_marker, flux),
        )

    @property
    def microwave(self) -> list[Sequencer]:
        return [*self.drive, *self.readout]

    @property
    def lines(self) -> list[Sequencer]:
        return [*self.flux, *self.microwave]

    @property
    def sequencers(self) -> list[Sequencer]:
        return [*self.lines, self.marker] if self.marker else self.lines


def read_module(setup: Setup, at: Location, name: str, kind: Kind) -> Module:
    """The module called like cluster1.module3."""
    if not (match := re.fullmatch(r"(\w+)\.module([1-9]\d*)", name)):
        raise setup.error(at, f"{name} is no module. Write it like cluster1.module3.")
    if int(match[2]) > hardware.SLOTS:
        raise setup.error(at, f"{name} does not exist: a Cluster has module1 to module20.")
    return Module(match[1], int(match[2]), kind)


class _Wiring:
    """Hands out sequencers, and remembers what each slot has to hold."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._lines: dict[str, list[tuple[str, Kind]]] = defaultdict(list)

    def sequencer(self, line: str, kind: Kind) -> Sequencer:
        setup, at = self._setup, ("wiring", line)
        port = setup.wiring[line]
        if not (match := re.fullmatch(r"(\w+\.module[1-9]\d*)\.out(0|[1-9]\d*)", port)):
            raise setup.error(at, f"{port} is no port. Write it like cluster1.module3.out0.")
        module, output = read_module(setup, at, match[1], kind), int(match[2])
        others = self._lines[str(module)]
        if others and others[0][1] != kind:
            raise setup.error(
                at,
                f"{line} needs a {kind}, but {others[0][0]} makes {module} a {others[0][1]}. "
                "Wire it to another module.",
            )
        if output >= hardware.OUTPUTS[kind]:
            outputs = ", ".join(f"out{each}" for each in range(hardware.OUTPUTS[kind]))
            raise setup.error(at, f"{port} does not exist: a {kind} has {outputs}.")
        if len(others) == hardware.SEQUENCERS:
            raise setup.error(
                at, f"{module} reads 6 qubits at most, and {line} is its 7th. Add a {kind}."
            )
        others.append((line, kind))
        return Sequencer(module, len(others) - 1 if module.acquires else output, output)


def _marker(setup: Setup, port: str, flux: Sequence[Sequencer]) -> Sequencer:
    """A QCM's last sequencer is free, and its markers switch nothing."""
    name, _, marker = port.rpartition(".marker")
    modules = {str(each.module): each.module for each in flux}
    if name not in modules or marker not in map(str, range(hardware.MARKERS)):
        raise setup.error(
            ("options", "scope_marker"),
            f"{port} is no marker of a QCM that has a flux line. Write it like "
            f"{flux[0].module}.marker0, up to marker3.",
        )
    return Sequencer(modules[name], hardware.SEQUENCERS - 1, int(marker))
