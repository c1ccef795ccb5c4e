"""From the parts of a Device to its FluxModel."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ses_control.device.blocks import column, gather_blocks
from ses_control.device.curves import Arc, Sine
from ses_control.device.filters import Cable
from ses_control.device.flux_model import FluxModel
from ses_control.device.hamiltonian import RATIOS, Hamiltonian
from ses_control.device.kinds import Curve, Filter
from ses_control.device.layout import Layout
from ses_control.device.lines import Lines
from ses_control.device.parts import Coupler, Qubit

if TYPE_CHECKING:
    from ses_control.device.parameters import Device

Part = Qubit | Coupler


def build_model(device: "Device") -> FluxModel:
    parts = list(device.lines.values())
    cables, *filters = gather_blocks(_filters(parts))
    lines = Lines(cables, tuple(filters))
    return FluxModel(lines, device.crosstalk, device.pulse_crosstalk, _hamiltonian(device, parts))


def _hamiltonian(device: "Device", parts: list[Part]) -> Hamiltonian:
    curves = tuple(
        block.with_constant("parking", device.parking_frequency)
        for block in gather_blocks(_curves(parts))
    )
    corrections = gather_blocks(_corrections(parts))
    strays = [(first, second) for first, second in (key.split("-") for key in device.strays)]
    layout = Layout.of(device.graph, (*curves, *corrections), strays)
    constants = np.zeros(layout.ends.shape[1])
    fixed = (each for each in device.couplers.values() if each.fixed is not None)
    constants[layout.fixed_elements] = [0 if each.dead else each.fixed for each in fixed]
    constants[layout.stray_elements] = list(device.strays.values())
    ratios = np.zeros((2, len(parts)))
    ratios[:, device.size :] = [column(parts[device.size :], name) for name in RATIOS]
    exponents = device.column("coupling_exponent")
    return Hamiltonian(
        layout, device.parking_frequency, curves, corrections, exponents, ratios, constants
    )


def _filters(parts: list[Part]) -> Iterator[tuple[int, type[Filter], str, object]]:
    for line, part in enumerate(parts):
        yield line, Cable, "", part
        for place, each in enumerate(part.filters):
            yield line, type(each), f"filters.{place}.", each


def _curves(parts: list[Part]) -> Iterator[tuple[int, type[Curve], str, object]]:
    for line, part in enumerate(parts):
        if part.curve is None:
            yield line, Arc if isinstance(part, Qubit) else Sine, "", part
        else:
            yield line, type(part.curve), "curve.", part.curve


def _corrections(parts: list[Part]) -> Iterator[tuple[int, type[Curve], str, object]]:
    for line, part in enumerate(parts):
        if part.correction is not None:
            yield line, type(part.correction), "correction.", part.correction
