"""Which channel of which mock instrument serves each line, worked out from the setup alone."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from pydantic import BaseModel

from ses_control.files.units import show
from ses_control.setup import Setup
from ses_instruments.mock.awg import AwgLimits
from ses_instruments.mock.digitizer import DigitizerLimits

M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True)
class Layout:
    """`flux`, `drive` and `readout` give (instrument, channel index) for each line in order."""

    flux: Sequence[tuple[str, int]]
    drive: Sequence[tuple[str, int]]
    readout: Sequence[tuple[str, int]]
    awgs: dict[str, AwgLimits]
    digitizer: DigitizerLimits

    @classmethod
    def of(cls, setup: Setup, digitizer: str) -> "Layout":
        awgs: dict[str, AwgLimits] = {}

        def ports(lines: Sequence[str], kind: str) -> list[tuple[str, int]]:
            return [_port(setup, line, kind, awgs) for line in lines]

        return cls(
            ports(setup.device.graph.flux_lines, "MockAWG"),
            ports(setup.device.graph.drive_lines, "MockMicrowaveAWG"),
            ports(setup.device.graph.readout_lines, "MockMicrowaveAWG"),
            awgs,
            _limits(setup, digitizer, "MockDigitizer", DigitizerLimits, ("options", "digitizer")),
        )

    def flux_by_awg(self) -> dict[str, tuple[list[int], list[int]]]:
        """For each flux AWG, its lines and the channels that they are on."""
        groups: dict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for line, (name, channel) in enumerate(self.flux):
            groups[name][0].append(line)
            groups[name][1].append(channel)
        return dict(groups)


def _port(setup: Setup, line: str, kind: str, awgs: dict[str, AwgLimits]) -> tuple[str, int]:
    port, at = setup.wiring[line], ("wiring", line)
    if not (match := re.fullmatch(r"(\w+)\.ch([1-9]\d*)", port)):
        raise setup.error(at, f"{port} is no port. Write it like mock_awg1.ch3.")
    name, channel = match[1], int(match[2])
    _check_type(setup, name, kind, at)
    if name not in awgs:
        awgs[name] = _limits(setup, name, kind, AwgLimits, at)
        if setup.sample_rate > awgs[name].max_sample_rate:
            fastest = show(awgs[name].max_sample_rate, "Hz")
            raise setup.error(("sample_rate",), f"{name} runs at {fastest} at most. Lower it.")
    if channel > awgs[name].channels:
        raise setup.error(at, f"{port} does not exist: {name} has ch1 to ch{awgs[name].channels}.")
    return name, channel - 1


def _limits(setup: Setup, name: str, kind: str, model: type[M], at: tuple[str, ...]) -> M:
    _check_type(setup, name, kind, at)
    return setup.parse(model, ("instruments", name, "init"))


def _check_type(setup: Setup, name: str, kind: str, at: tuple[str, ...]) -> None:
    entry = setup.instruments.get(name)
    if entry is None or entry.type.rpartition(".")[2] != kind:
        raise setup.error(at, f"{name} has to be declared under `instruments` as a {kind}.")
