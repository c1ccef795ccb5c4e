"""Leaving the chip at rest, with nothing played."""

from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from ses_control.backend.connection import park_at
from ses_control.backend.registry import passive_backend
from ses_control.setup import Setup, load_setup

if TYPE_CHECKING:
    from qcodes.station import Station


def park(
    setup: Setup | str | PathLike[str], *, zero: bool = False, station: "Station | None" = None
) -> dict[str, float]:
    """Turn RF off, and ramp to the parking biases or to 0 V. Returns the volts of each flux line.

    `zero` reads no calibration, so that nothing wrong with one can hold up a warm-up. If an
    instrument fails, the others are still served, and a `RunError` then names what is left.
    """
    return park_lines(setup, zero, station)[0]


def park_lines(
    setup: Setup | str | PathLike[str], zero: bool, station: "Station | None" = None
) -> tuple[dict[str, float], bool]:
    """As `park`; and whether the chip was simulated."""
    if not isinstance(setup, Setup):
        setup = load_setup(setup, 0 if zero else None)
    lines = setup.device.graph.flux_lines
    volts = np.zeros(len(lines)) if zero else setup.device.parking
    park_at(backend := passive_backend(setup, station), volts)
    return dict(zip(lines, volts.tolist(), strict=True)), backend.offline
