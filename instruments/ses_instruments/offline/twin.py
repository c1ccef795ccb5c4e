"""The twin: a chip that is what a setup's calibration says, with no instruments before it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from ses_control.backend import Backend, Part, Resource
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.device import Device, Qubit
from ses_control.readout import AssignmentErrors
from ses_control.values.graph import Graph
from ses_control.values.playback import Playback, Tone
from ses_instruments.chip import Acquisition, Chip, ChipTruth, Outputs, Trace
from ses_instruments.chip.readout import NOISE_WINDOW
from ses_instruments.offline.twin_physics import ModelCircuit, ModelWires

NOISE = 1e-3
SMALLEST_ERROR = 1e-15


class TwinBackend(Backend):
    """For dry runs. It has no limits: the caller applies those of the setup's own backend."""

    offline = True
    exclusive = False

    def capacity(self) -> Mapping[Resource, int]:
        return {}

    def demand(self, playback: Playback, shots: int) -> Mapping[Resource, int]:
        return {}

    def dac_steps(self) -> FloatArray:
        return np.full(len(self.setup.device.lines), 1e-12)

    def open(self) -> None:
        self.station = None  # a snapshot of the lab's own Station could query it
        self._chip = twin_chip(self.setup.device, self.setup.timing.readout)
        self._biases = self.setup.device.parking

    def identify(self) -> Mapping[str, str]:
        return {}

    def biases(self) -> FloatArray:
        return self._biases

    def set_biases(self, volts: FloatArray) -> None:
        self._biases = volts

    def play(self, parts: Sequence[Part], rng: np.random.Generator) -> list[ComplexArray]:
        return [
            self._chip.measure(direct_outputs(p.playback, self.setup.device.graph), p.shots, rng)
            for p in parts
        ]

    def stop(self) -> None:
        """Nothing runs between batches."""

    def close(self) -> None:
        """Nothing was connected."""


def direct_cables(graph: Graph) -> dict[str, str]:
    """Every line plugged into a port of its own name."""
    return {line: line for line in graph.all_lines}


def direct_outputs(playback: Playback, graph: Graph | None = None) -> Outputs:
    """What flawless instruments would put out into `direct_cables`."""
    graph, readout = graph or Graph.complete(playback.qubits), playback.readout
    traces = {
        name: Trace(
            playback.idle[line], [(burst.start, burst.volts[line]) for burst in playback.flux]
        )
        for line, name in enumerate(graph.flux_lines)
    }
    tones = {graph.drive_lines[qubit]: pulses for qubit, pulses in playback.drive.items()}
    channels = list(zip(graph.readout_lines, readout.frequencies, strict=True))
    for (port, frequency), volts in zip(channels, readout.amplitudes, strict=True):
        tones[port] = (Tone(readout.start, frequency, np.full(readout.length, complex(volts))),)
    acquisition = Acquisition(readout.start, readout.length, channels)
    return Outputs(
        playback.sample_rate, traces, tones, acquisition, playback.period / playback.sample_rate
    )


def twin_chip(device: Device, window: float) -> Chip:
    """`window` is the length of the readout, in seconds."""
    fixed = {name: {"fixed": each.fixed} for name, each in device.couplers.items() if each.fixed}
    truth = {
        "size": device.size,
        "cables": direct_cables(device.graph),
        "graph": device.graph.written,
        "qubits": {name: _twin_qubit(qubit, window) for name, qubit in device.qubits.items()},
        "couplers": fixed,
        "readout_crosstalk": _signal_crosstalk(device),
    }
    return Chip(ChipTruth.model_validate(truth), ModelWires(device), ModelCircuit(device))


def _signal_crosstalk(device: Device) -> FloatArray | None:
    """The shifts of each qubit's signal, in its contrasts, that give the calibrated chances."""
    if device.readout_crosstalk is None:
        return None
    errors = AssignmentErrors.of(device)
    ground, excited = (_quantile(each) for each in (errors.p1_given_0, errors.p0_given_1))
    shifts = (_quantile(errors.chances_of_one()[1:]) - ground) / -(ground + excited)
    return np.asarray(shifts.T * (1 - np.eye(device.size)))


def _quantile(chance: FloatArray) -> FloatArray:
    return np.asarray(ndtri(chance.clip(SMALLEST_ERROR, 1 - SMALLEST_ERROR)))


def _twin_qubit(qubit: Qubit, window: float) -> dict[str, Any]:
    def blob(side: int, error: float) -> tuple[float, float]:
        """So far from the threshold that the noise alone gives the calibrated error."""
        along = qubit.readout_threshold - side * NOISE * ndtri(max(error, SMALLEST_ERROR))
        centre = along * np.exp(1j * qubit.readout_angle) / qubit.readout_amplitude
        return centre.real, centre.imag

    return qubit.model_dump(include={"t1", "t2", "thermal", "frequency_noise"}) | {
        "rabi_rate": 0.0 if qubit.dead else 1 / (qubit.pi_amplitude * qubit.pi_duration),
        "resonator": qubit.readout_frequency,
        "ground_iq": blob(-1, qubit.p1_given_0),
        "excited_iq": blob(1, qubit.p0_given_1),
        "noise": NOISE * math.sqrt(window / NOISE_WINDOW),
    }
