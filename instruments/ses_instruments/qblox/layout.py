"""Which sequencer serves each line, and at what oscillator frequency, from the setup alone."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from ses_control.files.document import Location
from ses_control.files.schema import Hertz, Model, Seconds
from ses_control.files.units import show
from ses_control.setup import Setup
from ses_control.values.graph import Graph
from ses_instruments.qblox import hardware
from ses_instruments.qblox.hardware import Kind, Module, Sequencer

DRIVE_LO_OFFSET = 100e6  # above its qubit, idle or parked, so that its leakage does not drive it
CLEARANCE = 15e6  # wanted between a readout tone and any leakage or mirror image


def _whole_cycles(delay: float) -> float:
    cycles = delay * hardware.SAMPLE_RATE / hardware.CLOCK
    if abs(cycles - round(cycles)) > 1e-6:
        raise ValueError(f"{show(delay, 's')} is off the Cluster's clock. Give a multiple of 4 ns.")
    return delay


Delay = Annotated[Seconds, Field(ge=4e-9, le=1e-6), AfterValidator(_whole_cycles)]
Oscillator = Annotated[Hertz, Field(ge=hardware.LO_RANGE[0], le=hardware.LO_RANGE[1])]


class QbloxOptions(Model):
    chip: str | None = Field(None, description="The chip file of an offline setup.")
    time_of_flight: Delay = Field(200e-9, description="From a readout tone to its return.")
    oscillators: dict[str, Oscillator] = Field({}, description="By port, in place of the default.")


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
            _oscillators(setup, options, drive, readout),
            flight,
            setup.device.graph,
        )

    @property
    def microwave(self) -> list[Sequencer]:
        return [*self.drive, *self.readout]

    @property
    def sequencers(self) -> list[Sequencer]:
        return [*self.flux, *self.microwave]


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


def _oscillators(
    setup: Setup, options: QbloxOptions, drive: Sequence[Sequencer], readout: Sequence[Sequencer]
) -> dict[str, int]:
    feedlines = defaultdict(list)
    for sequencer, qubit in zip(readout, setup.device.qubits.values(), strict=True):
        feedlines[sequencer.port].append(qubit.readout_frequency)
    chosen = {
        each.port: max(idle, setup.device.parking_frequency) + DRIVE_LO_OFFSET
        for each, idle in zip(drive, setup.device.idle_frequencies.tolist(), strict=True)
    }
    chosen |= {port: _among(tones) for port, tones in feedlines.items()}
    if unused := options.oscillators.keys() - chosen.keys():
        port = min(unused)
        raise setup.error(
            ("options", "oscillators", port), f"No drive or readout line is on {port}. Remove it."
        )
    chosen |= options.oscillators
    for port, hertz in chosen.items():
        if not hardware.LO_RANGE[0] <= hertz <= hardware.LO_RANGE[1]:
            raise setup.error(
                ("device",),
                f"{port} would need its oscillator at {show(hertz, 'Hz')}, outside 2 to 18 GHz. "
                "Check the parking and readout frequencies.",
            )
    return {port: round(hertz) for port, hertz in chosen.items()}


def _among(tones: Sequence[float]) -> float:
    """The most central oscillator frequency whose leakage and mirror images miss every tone."""
    centre = round((min(tones) + max(tones)) / 2, -6)
    spurious = np.add.outer(tones, tones).ravel()

    def clearance(oscillator: float) -> float:
        if np.abs(np.subtract(tones, oscillator)).max() > hardware.NCO_LIMIT:
            return -1.0
        leakage = np.abs(np.subtract(tones, oscillator)).min()
        return float(min(CLEARANCE, leakage, np.abs(spurious - 2 * oscillator).min()))

    return max((centre + 1e6 * step for step in sorted(range(-100, 101), key=abs)), key=clearance)
