"""A qubit's phase, from a Ramsey pair whose second pulse takes three phases in turn.

Three phases need no knowledge of the readout's offset or contrast.
"""

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray

PHASES = tuple(2 * np.pi * third / 3 for third in range(3))


def closing_turn(phase: float) -> complex:
    return complex(0.5 * np.exp(1j * phase))


def coherences(
    settings: FloatArray, phases: FloatArray, excited: FloatArray
) -> tuple[FloatArray, ComplexArray]:
    """Each different setting (a number or a row), and the excited amplitude that it leaves.

    A qubit that sat f above its drive for the time t gives exp(−2πi·f·t), times the contrast.
    """
    different, group = np.unique(settings, axis=0, return_inverse=True)
    cell = len(PHASES) * group.ravel() + np.rint(phases / PHASES[1]).astype(int)
    means = np.bincount(cell, excited) / np.bincount(cell)
    return different, means.reshape(-1, len(PHASES)) @ np.exp(-1j * np.array(PHASES)) * 4 / 3


def phase_error(contrast: FloatArray | float, shots: float) -> FloatArray:
    """In radians, with `shots` for each of the three phases."""
    return np.asarray(np.sqrt(0.5 / shots) / np.maximum(contrast, 1e-3))


def nearest_turn(angle: FloatArray | float, expected: FloatArray | float) -> FloatArray:
    """`angle` plus the whole turns that bring it closest to `expected`."""
    return np.asarray(angle + 2 * np.pi * np.round((expected - angle) / (2 * np.pi)))
