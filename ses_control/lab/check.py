"""Checking a lab before its first shot."""

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from ses_control.backend import connect, plan_batches
from ses_control.backend.registry import passive_backend
from ses_control.sequencer import sequence
from ses_control.setup import Setup, load_setup
from ses_control.values.program import Program, Step

if TYPE_CHECKING:
    from qcodes.station import Station


def check_setup(
    setup: Setup | str | PathLike[str], station: "Station | None" = None
) -> Mapping[str, str]:
    """Check wiring, limits and instruments with nothing set. Returns their identities."""
    setup = setup if isinstance(setup, Setup) else load_setup(setup)
    backend, usable = passive_backend(setup, station), setup.device.usable
    reach = setup.device.reach
    extremes = [Step(bound, 1.0, detuning_max=np.inf) for bound in (reach.upper, reach.lower)]
    program = Program(setup.device.size, tuple(extremes))
    starts = np.flatnonzero(usable[: program.qubits]).tolist()
    # Every flux line goes to both ends of its range, and every drive line plays its π pulse.
    shots = [sequence(program, setup, start, refine=False) for start in starts[:1]]
    shots += [sequence(Program(program.qubits), setup, start) for start in starts]
    for _ in plan_batches(backend, ((shot.playback, 1) for shot in shots)):
        pass
    with connect(backend) as connection:
        return connection.backend.identify()
