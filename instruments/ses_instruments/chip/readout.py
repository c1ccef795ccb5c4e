"""Dispersive readout: one IQ point per channel and shot."""

from functools import lru_cache

import numpy as np

from ses_control.core.arrays import BoolArray, ComplexArray, FloatArray
from ses_control.values.playback import Tone
from ses_instruments.chip.outputs import Acquisition, Outputs
from ses_instruments.chip.truth import ChipTruth, nominal_resonator

NOISE_WINDOW = 1e-6
RESONATOR_WIDTH = 2e6


class Resonators:
    def __init__(self, truth: ChipTruth) -> None:
        qubits = truth.all_qubits()
        self.ports = np.array([truth.cables.get(line, "") for line in truth.layout.readout_lines])
        self._frequencies = np.array(
            [qubit.resonator or nominal_resonator(index) for index, qubit in enumerate(qubits)]
        )
        self._ground = np.array([complex(*qubit.ground_iq) for qubit in qubits])
        self._excited = np.array([complex(*qubit.excited_iq) for qubit in qubits])
        self._noise = np.array([qubit.noise for qubit in qubits])
        self._lifetimes = np.array([qubit.readout_lifetime or np.inf for qubit in qubits])

    def first_light(self, outputs: Outputs) -> int:
        """The sample at which the first readout tone projects the chip."""
        starts = [
            tone.start + int(np.argmax(tone.envelope != 0))
            for port in set(self.ports)
            for tone in outputs.tones.get(port, ())
            if tone.envelope.any()
        ]
        return min(starts, default=outputs.acquisition.start)

    def iq(self, outputs: Outputs, excited: BoolArray, rng: np.random.Generator) -> ComplexArray:
        """What each channel integrates, given which qubits are excited in each shot."""
        window = outputs.acquisition.length / outputs.sample_rate
        heard, signal = self._channels(outputs)
        noise = self._noise[heard] * np.sqrt(NOISE_WINDOW / window)
        iq = rng.standard_normal((len(excited), 2 * len(heard)), np.float32).view(np.complex64)
        iq *= noise.astype(np.float32)
        iq += (signal * self._ground[heard]).astype(np.complex64)

        shots, channels = np.nonzero(excited[:, heard])
        # A qubit that decays under the tone lands between the two blobs.
        lifetimes = self._lifetimes[heard][channels] * rng.standard_exponential(len(shots))
        contrast = signal * (self._excited - self._ground)[heard]
        iq[shots, channels] += contrast[channels] * np.minimum(1, lifetimes / window)
        return iq

    def _channels(self, outputs: Outputs) -> tuple[list[int], FloatArray]:
        """The nearest resonator on each channel's feedline, and the volts that probe it."""
        acquisition = outputs.acquisition
        ports = np.array([port for port, _ in acquisition.channels])
        frequencies = np.array([frequency for _, frequency in acquisition.channels])
        offsets = np.abs(frequencies[:, None] - self._frequencies)
        offsets[ports[:, None] != self.ports] = np.inf
        probes = np.zeros(len(ports), complex)
        for port in set(ports):
            on_port = ports == port
            for tone in outputs.tones.get(port, ()):
                probes[on_port] += _demodulated(
                    tone, frequencies[on_port], acquisition, outputs.sample_rate
                )
        lorentzian = 1 / (1 + (2 * offsets.min(axis=1) / RESONATOR_WIDTH) ** 2)
        return offsets.argmin(axis=1).tolist(), np.abs(probes) * lorentzian


def _demodulated(
    tone: Tone, frequencies: FloatArray, window: Acquisition, sample_rate: float
) -> ComplexArray:
    """The tone's mean amplitude at each frequency, over the window."""
    start, stop = max(tone.start, window.start), min(tone.stop, window.start + window.length)
    if stop <= start:
        return np.zeros(len(frequencies), complex)
    turns = (tone.frequency - frequencies) / sample_rate
    total = (
        _oscillators(tuple(turns), stop - start)
        @ tone.envelope[start - tone.start : stop - tone.start]
    )
    # A sample is held for its whole length, which weakens a tone away from its carrier.
    held = np.sinc(turns) * np.exp(2j * np.pi * turns * (start + 0.5))
    return np.asarray(total * held / window.length)


@lru_cache(maxsize=64)
def _oscillators(turns: tuple[float, ...], samples: int) -> ComplexArray:
    return np.exp(2j * np.pi * np.outer(turns, np.arange(samples)))
