"""What a perfect calibration would find of a chip's drives, coherence and readout."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr

from ses_control.core.arrays import FloatArray
from ses_control.values.playback import Tone
from ses_instruments.chip import Acquisition, Chip, Outputs
from ses_instruments.chip.hangers import Hangers
from ses_instruments.chip.readout import Blobs
from ses_instruments.offline.draw import missed
from ses_instruments.offline.sheets import PI_DURATION, TONE

RATE, WINDOW = 1e9, 1000  # of the readout in an example setup
SEARCH = np.linspace(-3e6, 3e6, 25)


def known_qubits(chip: Chip, idle: FloatArray) -> dict[str, Any]:
    """Keys of a setup's `device`, for qubits that idle at these frequencies."""
    truth = chip.truth
    frequencies, blobs = best_readout(chip, idle)
    contrasts = blobs.shifts.diagonal()
    axes = contrasts / np.abs(contrasts)
    margins = np.abs(contrasts) / (2 * blobs.noise)
    thresholds = ((blobs.ground + contrasts / 2) / axes).real
    qubits = {
        name: {
            "pi_amplitude": 1 / (qubit.rabi_rate * PI_DURATION),
            **qubit.model_dump(include={"t1", "t2", "thermal", "frequency_noise"}),
            "readout_frequency": frequencies[index],
            "readout_angle": np.angle(axes[index]),
            "readout_threshold": thresholds[index],
            "p1_given_0": ndtr(-margins[index]),
            "p0_given_1": missed(margins[index], blobs.lifetimes[index] * WINDOW / RATE),
        }
        for index, (name, qubit) in enumerate(
            zip(truth.layout.qubit_names, truth.all_qubits(), strict=True)
        )
    }
    pushes = ((blobs.shifts / axes).real / blobs.noise).T
    crosstalk = ndtr(pushes - margins[:, None]) - ndtr(-margins[:, None])
    np.fill_diagonal(crosstalk, 0)
    return {
        "time_of_flight": _flight(chip) / RATE,
        "qubits": qubits,
        "readout_crosstalk": crosstalk,
    }


def best_readout(chip: Chip, idle: FloatArray) -> tuple[FloatArray, Blobs]:
    """The frequencies that part each qubit's blobs furthest, and the blobs there."""
    assert isinstance(chip.readout, Hangers)
    middles = chip.readout.frequencies + chip.readout.lifts(idle).mean(axis=0)
    contrasts = [_blobs(chip, idle, middles + offset).shifts.diagonal() for offset in SEARCH]
    best = (middles + SEARCH[np.abs(contrasts).argmax(axis=0)]).round(-4)
    return best, _blobs(chip, idle, best)


def _blobs(chip: Chip, idle: FloatArray, frequencies: FloatArray) -> Blobs:
    channels = list(zip(chip.readout.ports.tolist(), frequencies.tolist(), strict=True))
    tones: dict[str, list[Tone]] = {}
    for port, frequency in channels:
        tones.setdefault(port, []).append(Tone(0, frequency, np.full(WINDOW, complex(TONE))))
    window = Acquisition(_flight(chip), WINDOW, channels)
    return chip.readout.blobs(Outputs(RATE, {}, tones, window, math.inf), idle)


def _flight(chip: Chip) -> int:
    return round(getattr(chip.truth, "time_of_flight", 0.0) * RATE)
