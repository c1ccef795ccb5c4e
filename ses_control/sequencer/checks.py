"""What a chip cannot play is refused, with the part and the reason."""

import numpy as np

from ses_control.core.errors import InputError
from ses_control.device import Device
from ses_control.files.units import show
from ses_control.setup import Setup
from ses_control.values.graph import coupler_name, qubit_name
from ses_control.values.program import Program

NEGLIGIBLE_ANGLE = 1e-9
LEAST_SEPARATION = 3  # of the idle frequencies of a pair that is always coupled, over its g


def check_qubit(qubit: int, device: Device) -> None:
    if not 0 <= qubit < device.size:
        raise InputError(f"There is no qubit {qubit + 1}: the setup has 1 to {device.size}.")
    if not device.reach.alive[qubit]:
        raise _needs_dead(qubit_name(qubit))


def check_program(program: Program, setup: Setup) -> None:
    device, reach = setup.device, setup.device.reach
    if program.qubits != device.size:
        raise InputError(
            f"The program is for {program.qubits} qubits, but the setup has {device.size}. "
            "Fill the rows of unused qubits with zeros."
        )
    for number, step in enumerate(program.steps, start=1):
        excess = np.abs(step.K - step.K.clip(reach.lower, reach.upper)) * step.theta
        # The detuning of a qubit that is never excited changes nothing.
        excess[~reach.alive, ~reach.alive] = 0
        for row, column in np.argwhere(excess > NEGLIGIBLE_ANGLE)[:1]:
            parts = {**device.qubits, **device.couplers}
            for name in (coupler_name(row, column), qubit_name(row), qubit_name(column)):
                if name in parts and parts[name].dead:
                    raise _needs_dead(name)
            raise InputError(f"Step {number} does not fit the chip. {reach.fault(step.K)}")
    if device.always_couples:
        _check_always_coupled(setup)


def _check_always_coupled(setup: Setup) -> None:
    device, timing = setup.device, setup.timing
    couplings, idle = device.g_max * np.abs(device.reach.rest), device.idle_frequencies
    apart = np.abs(idle[:, None] - idle)
    for first, second in np.argwhere(apart < LEAST_SEPARATION * couplings)[:1]:
        raise InputError(
            f"{coupler_name(first, second)} is always on, at "
            f"{show(couplings[first, second], 'Hz')}, and its qubits idle "
            f"{show(apart[first, second], 'Hz')} apart, so they would swap under the π pulse and "
            "the readout. Give each an idle_frequency, ten times that coupling or more apart."
        )
    if timing.gap or timing.envelope != "square":
        raise InputError(
            "Some couplers are always on, so steps can have neither gaps nor smooth edges. "
            "Remove timing.gap and timing.envelope."
        )


def _needs_dead(name: str) -> InputError:
    return InputError(
        f"The program needs {name}, which is marked dead. Write it without that part, or "
        "calibrate again once it is repaired."
    )
