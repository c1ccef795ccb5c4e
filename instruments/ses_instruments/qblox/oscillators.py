"""The frequencies of the microwave modules' local oscillators."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ses_control.files.units import show
from ses_control.setup import Setup
from ses_instruments.qblox import hardware
from ses_instruments.qblox.hardware import Sequencer

DRIVE_LO_OFFSET = 100e6  # above its qubit, idle or parked, so that its leakage does not drive it
CLEARANCE = 15e6  # wanted between a readout tone and any leakage or mirror image


def choose(
    setup: Setup,
    given: Mapping[str, float],
    drive: Sequence[Sequencer],
    readout: Sequence[Sequencer],
) -> dict[str, int]:
    """Hz by port: as `given`, or else clear of the qubits and resonators."""
    feedlines = defaultdict(list)
    for sequencer, qubit in zip(readout, setup.device.qubits.values(), strict=True):
        feedlines[sequencer.port].append(qubit.readout_frequency)
    chosen = {
        each.port: max(idle, setup.device.parking_frequency) + DRIVE_LO_OFFSET
        for each, idle in zip(drive, setup.device.idle_frequencies.tolist(), strict=True)
    }
    chosen |= {port: _among(tones) for port, tones in feedlines.items()}
    if unused := given.keys() - chosen.keys():
        port = min(unused)
        raise setup.error(
            ("options", "oscillators", port), f"No drive or readout line is on {port}. Remove it."
        )
    chosen |= given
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
