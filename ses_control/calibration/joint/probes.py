"""Probes: a π pulse, some steps of flux on every line, and the readout.

Their volts are stored, so a fit depends on nothing that the Device believed about them.
"""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from ses_control.calibration.routine import Table
from ses_control.core.arrays import FloatArray, IntArray
from ses_control.device import Device
from ses_control.sequencer.shot import guard_samples

EMPHASIS_TIMES = np.array([4e-9, 12e-9, 36e-9, 108e-9, 324e-9])


def whole_sample_delays(device: Device, sample_rate: float) -> IntArray:
    """How much earlier each line is played, so that the steps meet on the chip."""
    return np.round(device.model.lines.delay * sample_rate).astype(int)


@dataclass(frozen=True, eq=False)
class Steps:
    """The flux of some probes. The first axis of each field runs over them.

    Step k plays `swings[:, picks[k]]`, in volts from idle, for `lengths[k]` samples. Each jump is
    spread over `edge` samples, and is followed by `emphasis` (lines, EMPHASIS_TIMES) times its
    height in decaying exponentials, which roughly cancel the line's own.
    """

    swings: FloatArray
    picks: IntArray
    lengths: IntArray
    edge: IntArray
    emphasis: FloatArray
    dac_steps: FloatArray

    @property
    def samples(self) -> IntArray:
        return np.asarray(self.lengths.sum(axis=1) + self.edge - 1)

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def waveforms(self, sample_rate: float) -> FloatArray:
        """Volts from idle (probes, lines, samples), with a guard before and after each probe."""
        guard = guard_samples(sample_rate)
        volts = np.zeros((*self.swings.shape[:2], self.samples.max() + 2 * guard))
        for probe, waveform in enumerate(volts):
            steps = self.swings[probe][:, np.repeat(self.picks[probe], self.lengths[probe])]
            window = np.sin(np.pi * (np.arange(self.edge[probe]) + 0.5) / self.edge[probe]) ** 2
            for lag, share in enumerate(window / window.sum(), guard):
                waveform[:, lag : lag + steps.shape[1]] += share * steps
        if self.emphasis.any():
            volts += sum(
                self.emphasis[..., term, None] * lfilter([1, -1], [1, -kept], volts)
                for term, kept in enumerate(np.exp(-1 / (sample_rate * EMPHASIS_TIMES)))
            )
        # Whole DAC steps are played exactly; over a long probe, rounding would rival shot noise.
        return np.round(volts / self.dac_steps[..., None]) * self.dac_steps[..., None]

    def columns(self) -> dict[str, NDArray[Any]]:
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: a.reshape(len(a), -1) if a.ndim > 2 else a for name, a in arrays.items()}

    @classmethod
    def of(cls, data: Table) -> Self:
        """A table with only `swings` and `lengths` stands for plain square steps."""
        lengths, lines = data["lengths"].astype(int), data["idle"].shape[1]
        probes, steps = lengths.shape
        return cls(
            data["swings"].reshape(probes, lines, -1),
            data.get("picks", np.tile(np.arange(steps), (probes, 1))).astype(int),
            lengths,
            data.get("edge", np.ones(probes)).astype(int),
            data.get("emphasis", np.zeros((probes, lines))).reshape(probes, lines, -1),
            data.get("dac_steps", np.full((probes, lines), 1e-15)),
        )


@dataclass(frozen=True, eq=False)
class Probes:
    """Measured probes that share their idle levels, shortest first."""

    sample_rate: float
    idle: FloatArray
    steps: Steps
    start: IntArray
    counts: FloatArray
    """(probes, qubits): the shots in which that qubit alone read 1."""
    rows: IntArray
    """Where each stands in the table that it came from."""

    @classmethod
    def of(cls, data: Table) -> Self:
        steps, rate = Steps.of(data), float(data["sample_rate"][0])
        counts, start = data["counts"][:, 1:-1].astype(float), data["start"].astype(int)
        probes = cls(rate, data["idle"][0], steps, start, counts, np.arange(len(start)))
        return probes[np.argsort(steps.samples, kind="stable")]

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, chosen: Any) -> Self:
        names = ("steps", "start", "counts", "rows")
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    @property
    def seconds(self) -> FloatArray:
        return self.steps.samples / self.sample_rate
