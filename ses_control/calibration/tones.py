"""Readout tones for qubits that are away from their idle frequency."""

from collections.abc import Mapping
from dataclasses import replace

from ses_control.core.arrays import FloatArray
from ses_control.device import Device, Qubit
from ses_control.values.graph import qubit_name
from ses_control.values.playback import Playback


def resonator_moved(qubit: Qubit, before: float, after: float) -> float:
    """How far its resonator follows, when the qubit goes from one frequency to another."""
    first, second = (qubit.readout_frequency - frequency for frequency in (before, after))
    return qubit.resonator_coupling**2 * (1 / second - 1 / first)


def readout_tones(device: Device, held: Mapping[int, float]) -> FloatArray:
    """Each tone follows its resonator, which follows its qubit."""
    tones = device.column("readout_frequency")
    for qubit, frequency in held.items():
        idle = float(device.idle_frequencies[qubit])
        tones[qubit] += resonator_moved(device.qubits[qubit_name(qubit)], idle, frequency)
    return tones


def with_tones(playback: Playback, frequencies: FloatArray, gain: float = 1.0) -> Playback:
    amplitudes = tuple(gain * volts for volts in playback.readout.amplitudes)
    readout = replace(
        playback.readout, frequencies=tuple(frequencies.tolist()), amplitudes=amplitudes
    )
    return replace(playback, readout=readout)
