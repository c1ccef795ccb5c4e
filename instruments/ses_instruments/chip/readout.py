"""Dispersive readout: one IQ point per channel and shot."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ses_control.core.arrays import BoolArray, ComplexArray, FloatArray
from ses_control.dynamics.kernels import Array, compiled
from ses_instruments.chip.outputs import Outputs
from ses_instruments.chip.truth import ChipTruth, Truth, nominal_resonator

NOISE_WINDOW = 1e-6
RESONATOR_WIDTH = 2e6


class Blobs(NamedTuple):
    """Each channel's mean in the ground state, and what each qubit (row) adds when excited."""

    ground: ComplexArray
    shifts: ComplexArray
    noise: FloatArray
    lifetimes: FloatArray
    """Of each qubit under the tones, in lengths of the window."""


class Readout(ABC):
    def __init__(self, truth: Truth) -> None:
        qubits = truth.all_qubits()
        self.ports = np.array([truth.cables.get(line, "") for line in truth.layout.readout_lines])
        self._feedlines = sorted(set(self.ports.tolist()))
        self.frequencies = np.array(
            [qubit.resonator or nominal_resonator(index) for index, qubit in enumerate(qubits)]
        )
        self._noise = np.array([qubit.noise for qubit in qubits])
        self._lifetimes = np.array([qubit.readout_lifetime or np.inf for qubit in qubits])
        self._crosstalk = truth.readout_crosstalk
        self._last: tuple[object, Blobs] | None = None

    @abstractmethod
    def blobs(self, outputs: Outputs, qubits: FloatArray) -> Blobs:
        """`qubits` are their frequencies."""

    @abstractmethod
    def returning(self, outputs: Outputs, qubits: FloatArray, excited: FloatArray) -> ComplexArray:
        """Each channel's mean envelope, (channels, window), for excited shares (qubits, window)."""

    def trace(
        self,
        outputs: Outputs,
        carriers: Mapping[str, float],
        qubits: FloatArray,
        excited: BoolArray,
        rng: np.random.Generator,
    ) -> ComplexArray:
        """The tones of each feedline together, with their phases counted from the window's start.

        Readout crosstalk is left out.
        """
        window, rate = outputs.acquisition, outputs.sample_rate
        lifetimes = self._blobs_of(outputs, qubits).lifetimes[:, None] * window.length
        shares = excited.mean(axis=0)[:, None] * np.exp(-np.arange(window.length) / lifetimes)
        envelopes = self.returning(outputs, qubits, shares)
        noise = self._noise.mean() * np.sqrt(NOISE_WINDOW * rate / len(excited))
        volts = noise * rng.standard_normal((len(carriers), 2 * window.length)).view(complex)
        for envelope, (port, frequency) in zip(envelopes, window.channels, strict=True):
            if port in carriers:
                turns = (frequency - carriers[port]) / rate * np.arange(window.length)
                volts[list(carriers).index(port)] += envelope * np.exp(2j * np.pi * turns)
        return np.asarray(volts)

    def first_light(self, outputs: Outputs) -> int:
        """The sample at which the first readout tone projects the chip."""
        lit = (lit_span(outputs, port) for port in self._feedlines)
        return min(
            (start for start, stop in lit if stop > start), default=outputs.acquisition.start
        )

    def iq(
        self, outputs: Outputs, qubits: FloatArray, excited: BoolArray, rng: np.random.Generator
    ) -> ComplexArray:
        """What each channel integrates, given which qubits are excited in each shot."""
        blobs = self._blobs_of(outputs, qubits)
        iq = rng.standard_normal((len(excited), 2 * len(blobs.noise)), np.float32).view(
            np.complex64
        )
        iq *= blobs.noise.astype(np.float32)
        iq += blobs.ground.astype(np.complex64)
        shots, which = np.nonzero(excited)
        # A qubit that decays under the tone lands between the two blobs.
        stayed = np.minimum(1, blobs.lifetimes[which] * rng.standard_exponential(len(shots)))
        _add_shifts(iq, shots.copy(), which.copy(), stayed, np.ascontiguousarray(blobs.shifts))
        return iq

    def _blobs_of(self, outputs: Outputs, qubits: FloatArray) -> Blobs:
        """Most points read out as the last one did, only earlier or later."""
        window = outputs.acquisition
        tones = [
            (port, tone.start - window.start, tone.frequency, tone.envelope.tobytes())
            for port in self._feedlines
            for tone in outputs.tones.get(port, ())
        ]
        key = tones, window.length, list(window.channels), outputs.sample_rate, qubits.tobytes()
        if self._last is None or self._last[0] != key:
            self._last = key, self.blobs(outputs, qubits)
        return self._last[1]

    def _offsets(self, outputs: Outputs) -> FloatArray:
        """Of each channel (column) from each resonator; infinite if that is on another feedline."""
        ports, frequencies = zip(*outputs.acquisition.channels, strict=True)
        offsets = np.array(frequencies) - self.frequencies[:, None]
        return np.where(self.ports[:, None] == np.array(ports), offsets, np.inf)

    def _blobs(
        self, outputs: Outputs, ground: ComplexArray, shifts: ComplexArray, lifetimes: FloatArray
    ) -> Blobs:
        window = outputs.acquisition.length / outputs.sample_rate
        if self._crosstalk is not None:
            shifts = shifts + self._crosstalk.T @ shifts
        noise = self._noise[np.abs(self._offsets(outputs)).argmin(axis=0)]
        return Blobs(ground, shifts, noise * np.sqrt(NOISE_WINDOW / window), lifetimes / window)


class GivenBlobs(Readout):
    """A channel hears the nearest resonator alone, whose blobs the chip file gives."""

    def __init__(self, truth: ChipTruth) -> None:
        super().__init__(truth)
        self._ground = np.array([complex(*qubit.ground_iq) for qubit in truth.all_qubits()])
        self._excited = np.array([complex(*qubit.excited_iq) for qubit in truth.all_qubits()])

    def blobs(self, outputs: Outputs, qubits: FloatArray) -> Blobs:
        window, offsets = outputs.acquisition, np.abs(self._offsets(outputs))
        heard, signal = offsets.argmin(axis=0), np.zeros(len(window.channels))
        for port in {port for port, _ in window.channels}:
            signal += amplitudes(outputs, port, window.start, window.start + window.length)
        signal /= 1 + (2 * offsets.min(axis=0) / RESONATOR_WIDTH) ** 2
        shifts = np.zeros(offsets.shape, complex)
        shifts[heard, range(len(heard))] = signal * (self._excited - self._ground)[heard]
        return self._blobs(outputs, signal * self._ground[heard], shifts, self._lifetimes)

    def returning(self, outputs: Outputs, qubits: FloatArray, excited: FloatArray) -> ComplexArray:
        """These resonators answer at once."""
        window, offsets = outputs.acquisition, np.abs(self._offsets(outputs))
        volts, lit = tones_heard(outputs)
        volts /= 1 + (2 * offsets.min(axis=0) / RESONATOR_WIDTH) ** 2
        means = self._ground[:, None] + excited * (self._excited - self._ground)[:, None]
        samples = window.start + np.arange(window.length)
        sounding = (lit[0, :, None] <= samples) & (samples < lit[1, :, None])
        return np.asarray(volts[:, None] * means[offsets.argmin(axis=0)] * sounding)


def tones_heard(outputs: Outputs) -> tuple[FloatArray, FloatArray]:
    """The volts of each channel's tone, and the samples at which it starts and stops."""
    ports = np.array([port for port, _ in outputs.acquisition.channels])
    volts, lit = np.zeros(len(ports)), np.zeros((2, len(ports)))
    for port in set(ports):
        start, stop = lit_span(outputs, port)
        volts += amplitudes(outputs, port, start, stop)
        lit[:, ports == port] = [[start], [stop]]
    return volts, lit


def lit_span(outputs: Outputs, port: str) -> tuple[int, int]:
    """The samples from the first light on a port to the last."""
    ends = []
    for tone in outputs.tones.get(port, ()):
        if len(tone.envelope) and tone.envelope[0] and tone.envelope[-1]:
            ends.append((tone.start, tone.stop))
        elif len(lit := np.flatnonzero(tone.envelope)):
            ends.append((tone.start + int(lit[0]), tone.start + int(lit[-1]) + 1))
    return min((start for start, _ in ends), default=0), max((stop for _, stop in ends), default=0)


def amplitudes(outputs: Outputs, port: str, start: int, stop: int) -> FloatArray:
    """The mean volts over these samples at the frequency of each channel on this port."""
    channels = outputs.acquisition.channels
    own = [index for index, (heard, _) in enumerate(channels) if heard == port]
    frequencies = np.array([channels[index][1] for index in own])
    total = np.zeros(len(channels), complex)
    for tone in outputs.tones.get(port, ()):
        turns = (tone.frequency - frequencies) / outputs.sample_rate
        total[own] += _demodulated(
            tone.envelope[max(0, start - tone.start) : max(0, stop - tone.start)],
            turns,
            max(0, tone.start - start),
        )
    return np.abs(total) / max(1, stop - start)


def _demodulated(envelope: ComplexArray, turns: FloatArray, start: int) -> ComplexArray:
    """The integral of an envelope from sample `start` on, with beats of `turns` in a sample."""
    stop = start + len(envelope)
    if stop == start:
        return np.zeros(len(turns), complex)
    if (envelope == envelope[0]).all():
        area = envelope[0] * len(envelope) * np.sinc(turns * len(envelope))
        return np.asarray(area * np.exp(1j * np.pi * turns * (start + stop)))
    # A sample is held for its whole length, which weakens a tone away from its carrier.
    held = np.sinc(turns) * np.exp(2j * np.pi * turns * (start + 0.5))
    return np.asarray(_oscillators(tuple(turns), stop - start) @ envelope * held)


@lru_cache(maxsize=64)
def _oscillators(turns: tuple[float, ...], samples: int) -> ComplexArray:
    return np.exp(2j * np.pi * np.outer(turns, np.arange(samples)))


@compiled
def _add_shifts(iq: Array, shots: Array, qubits: Array, shares: Array, shifts: Array) -> None:
    for index in range(len(shots)):
        for channel in range(iq.shape[1]):
            iq[shots[index], channel] += shares[index] * shifts[qubits[index], channel]
