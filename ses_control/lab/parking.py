"""Leaving the chip at rest, with nothing played."""

from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from ses_control.backend import connect, create_backend
from ses_control.backend.ownership import without_initial_values
from ses_control.setup import Setup, load_setup

if TYPE_CHECKING:
    from qcodes.station import Station


def park(
    setup: Setup | str | PathLike[str], *, zero: bool = False, station: "Station | None" = None
) -> dict[str, float]:
    """Turn RF off, and ramp to the parking biases or to 0 V. Returns the volts of each flux line.

    `zero` reads no calibration, so that nothing wrong with one can hold up a warm-up.
    """
    if not isinstance(setup, Setup):
        setup = load_setup(setup, 0 if zero else None)
    lines = setup.device.graph.flux_lines
    volts = np.zeros(len(lines)) if zero else setup.device.parking
    create_backend(setup, station)  # refuses what a run would
    with connect(create_backend(without_initial_values(setup), station), volts) as connection:
        connection.hold(volts)
    return dict(zip(lines, volts.tolist(), strict=True))
