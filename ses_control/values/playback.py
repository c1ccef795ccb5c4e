"""The Playback: one shot as volts and their timing, which is all a backend is told."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.values.rounding import carried


@dataclass(frozen=True, eq=False)
class Burst:
    """Volts on every flux line, shape (lines, samples), from sample `start` on."""

    start: int
    volts: FloatArray

    @property
    def stop(self) -> int:
        return self.start + int(self.volts.shape[1])


@dataclass(frozen=True, eq=False)
class Tone:
    """The microwave pulse Re[envelope·exp(2πi·frequency·t)], with t from the start of the shot."""

    start: int
    frequency: float
    envelope: ComplexArray

    @property
    def stop(self) -> int:
        return self.start + len(self.envelope)


@dataclass(frozen=True)
class Readout:
    """A square tone per qubit, in Hz and peak volts, integrated for as long as it lasts.

    The integration starts `delay` samples after the tones do, which is their time of flight.
    """

    start: int
    length: int
    frequencies: tuple[float, ...]
    amplitudes: tuple[float, ...]
    delay: int = 0

    @property
    def stop(self) -> int:
        return self.start + self.length

    @property
    def window_start(self) -> int:
        return self.start + self.delay


@dataclass(frozen=True, eq=False)
class Playback:
    """One shot. Times are in samples from its start.

    Flux lines sit at `idle` outside the bursts, which are in time order and do not overlap. The
    last burst may run on under the readout: that part only cancels the lines' settling tails.
    `drive` maps a qubit's index to its tones, which are in time order and share one frequency.
    A shot repeats every `period` samples, which leaves the qubits time to reset.
    """

    sample_rate: float
    idle: FloatArray
    flux: tuple[Burst, ...]
    drive: Mapping[int, tuple[Tone, ...]]
    readout: Readout
    period: int

    @property
    def qubits(self) -> int:
        return len(self.readout.frequencies)

    @property
    def length(self) -> int:
        """Samples until every line is idle again, and the integration is over."""
        return max([self.readout.stop + self.readout.delay, *(burst.stop for burst in self.flux)])

    def rounded(self, dac_steps: FloatArray, carry: bool = True) -> "Playback":
        """As DACs with these steps, one per flux line, would play it.

        With `carry` each sample's rounding error goes into the next, so a burst keeps its area.
        """
        steps, whole = dac_steps[:, None], carried if carry else np.round
        flux = tuple(Burst(b.start, whole(b.volts / steps) * steps) for b in self.flux)
        return replace(self, idle=np.round(self.idle / dac_steps) * dac_steps, flux=flux)

    def flux_volts(self, length: int | None = None) -> FloatArray:
        """Every flux line written out from the start of the shot, shape (lines, length)."""
        volts = np.repeat(self.idle[:, None], self.length if length is None else length, axis=1)
        for burst in self.flux:
            window = volts[:, burst.start : burst.stop]
            window[:] = burst.volts[:, : window.shape[1]]
        return volts

    def drive_volts(self, qubit: int) -> ComplexArray:
        """One drive line's envelope written out from the start of the shot."""
        volts = np.zeros(self.length, complex)
        for tone in self.drive.get(qubit, ()):
            volts[tone.start : tone.stop] = tone.envelope
        return volts
