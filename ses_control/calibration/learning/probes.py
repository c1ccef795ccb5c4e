"""Probes: a π pulse, a few square steps of flux with no predistortion, and the readout.

The volts themselves are stored, so a fit depends on nothing that the Device believed about them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ses_control.backend import create_backend
from ses_control.calibration.learning.outcomes import count_outcomes
from ses_control.calibration.routine import Point, Rows, Table
from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.device import Device
from ses_control.readout import classify
from ses_control.sequencer.shot import assemble_shot, drive_pulse, guard_samples
from ses_control.setup import Setup
from ses_control.values import graph
from ses_control.values.playback import Burst

# Weak couplings act during a sin² π pulse as if the qubit were excited for this share of it.
EXCITED_SHARE = 0.545


def whole_sample_delays(device: Device, sample_rate: float) -> IntArray:
    """How much earlier each line is played, so that the steps meet on the chip."""
    return np.round(device.model.lines.delay * sample_rate).astype(int)


class Prober:
    """Makes probes, with some qubits held off their parking frequency."""

    def __init__(self, setup: Setup, detunings: Mapping[int, float] | None = None) -> None:
        self._setup, self._device = setup, setup.device
        self._detunings = detunings or {}
        self._idle = self._device.bias(self._detunings)
        self._advance = whole_sample_delays(self._device, setup.sample_rate)
        self._dac_steps = create_backend(setup).dac_steps()[:, None]

    def point(
        self,
        hertz: FloatArray,
        lengths: IntArray,
        groups: Mapping[str, tuple[Sequence[int], int]],
        shots: int,
        **labels: float,
    ) -> Point:
        """Steps of `hertz` (lines, steps), each `lengths` samples long.

        `groups` gives, for each target, the qubits that it watches and the one that starts excited.
        """
        device, rate = self._device, self._setup.sample_rate
        swings = self._swings(hertz)
        drive = {
            start: drive_pulse(
                device.qubits[graph.qubit_name(start)],
                rate,
                device.parking_frequency + self._detunings.get(start, 0.0),
            )
            for _, start in groups.values()
        }
        guard = guard_samples(rate)
        begin = max(max(tone.stop for tone in drive.values()) + guard, self._advance.max())
        readout_start = begin + int(lengths.sum()) + guard
        tones = {qubit: [tone] for qubit, tone in drive.items()}
        flux = self._burst(np.repeat(swings, lengths, axis=1), begin)
        playback = assemble_shot(self._setup, tones, readout_start, flux, self._idle)

        def read(iq: ComplexArray) -> dict[str, Rows]:
            bits = classify(iq, device)
            rows: dict[str, Rows] = {}
            for target, (qubits, start) in groups.items():
                lines = device.graph.lines_among(qubits)
                rows[target] = {
                    "start": list(qubits).index(start),
                    "head": begin - guard - (1 - EXCITED_SHARE) * drive[start].stop,
                    "sample_rate": rate,
                    "lengths": [lengths],
                    "idle": [self._idle],
                    "swings": [swings[lines].ravel()],
                    "counts": [count_outcomes(bits[:, qubits])],
                    **labels,
                }
            return rows

        return Point(playback, shots, read)

    def _swings(self, hertz: FloatArray) -> FloatArray:
        model = self._device.model
        rest = self._device.resting_hertz.copy()
        rest[list(self._detunings)] = list(self._detunings.values())
        wanted = rest[:, None] + hertz * self._device.usable[:, None]
        swings = model.unmix(model.volts_for(wanted)) - self._idle[:, None]
        # Whole DAC steps are played exactly; over a long probe, rounding would rival shot noise.
        return np.round(swings / self._dac_steps) * self._dac_steps * self._device.usable[:, None]

    def _burst(self, swings: FloatArray, begin: int) -> Burst:
        lag = self._advance.max() - self._advance
        volts = np.repeat(self._idle[:, None], swings.shape[1] + lag.max(), axis=1)
        volts[np.arange(len(lag))[:, None], lag[:, None] + np.arange(swings.shape[1])] += swings
        return Burst(begin - int(self._advance.max()), volts)


@dataclass(frozen=True, eq=False)
class Probes:
    """Measured probes that share their idle levels, shortest first.

    `head` is the time in samples for which the excitation sits idle before the first guard.
    """

    sample_rate: float
    idle: FloatArray
    start: IntArray
    head: FloatArray
    lengths: IntArray
    swings: FloatArray
    counts: FloatArray
    rows: IntArray
    """Where each stands in the table that it came from."""

    @classmethod
    def of(cls, data: Table, rows: IntArray | None = None) -> "Probes":
        rows = np.arange(len(data["start"])) if rows is None else rows
        rows = rows[np.argsort(data["lengths"][rows].sum(axis=1), kind="stable")]
        lengths = data["lengths"][rows].astype(int)
        return cls(
            float(data["sample_rate"][0]),
            data["idle"][rows[0]],
            data["start"][rows].astype(int),
            data["head"][rows],
            lengths,
            data["swings"][rows].reshape(len(rows), -1, lengths.shape[1]),
            data["counts"][rows].astype(float),
            rows,
        )

    @property
    def samples(self) -> IntArray:
        return np.asarray(self.lengths.sum(axis=1))

    def waveforms(self, chosen: slice) -> tuple[FloatArray, FloatArray]:
        """Swings (probes, lines, samples) on one grid, and how long each sample lasts.

        Sample 0 stands for the whole head. Samples after a probe's readout last no time.
        """
        guard, samples = guard_samples(self.sample_rate), self.samples[chosen]
        swings = np.zeros((len(samples), self.swings.shape[1], 1 + samples.max() + 2 * guard))
        for waveform, steps, lengths in zip(
            swings, self.swings[chosen], self.lengths[chosen], strict=True
        ):
            waveform[:, 1 + guard : 1 + guard + lengths.sum()] = np.repeat(steps, lengths, axis=1)
        durations = (np.arange(swings.shape[2]) <= samples[:, None] + 2 * guard).astype(float)
        durations[:, 0] = self.head[chosen]
        return swings, durations / self.sample_rate
