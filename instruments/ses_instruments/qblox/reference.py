"""The phase reference with which a QRM hears an external AWG's tones.

A Cluster passes a trigger on at the next point of a 28 ns grid. So the oscillators restart δ late,
with δ anywhere in that span, and a tone at f from the mixer's oscillator turns by exp(2πi·f·δ).
Each trigger therefore opens two windows. The first hears a burst of the same frequencies, straight
from the AWG, which turns alike. The second hears the tones. Both are longer than their signal by
the grid, so that they hold all of it at any δ.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ses_control.core.arrays import ComplexArray
from ses_control.core.errors import RunError
from ses_control.files.units import show
from ses_instruments.digitizer import Prelude
from ses_instruments.qblox import hardware

# In ns. The first three are from Qblox's manual.
GRID = 28
CROSSING = 212  # of the backplane
INPUT_PATH = 109  # a window hears what was at the connector this much earlier
WIDEST_SPACING = hardware.acquisition_spacing(hardware.SEQUENCERS)
FIRST_WINDOW = hardware.SHORTEST_INSTRUCTION  # after the wait for the trigger, which is as long
BURST = CROSSING + 2 * FIRST_WINDOW - INPUT_PATH + GRID  # from the trigger's edge

WEAKEST = 0.05  # of the burst, after cables and combiner
LEAST_STEADY = 5  # its size over its scatter; at that, its noise costs 2% of the signal


@dataclass(frozen=True)
class Reference:
    """For tones of `length` ns at the intermediate frequencies `beats`, from an AWG at `rate`."""

    beats: Sequence[float]
    length: int
    rate: float
    volts: float

    @property
    def window(self) -> int:
        return self.length + GRID

    @property
    def spacing(self) -> int:
        """From one window's start to the next."""
        return max(self.window + hardware.CLOCK, WIDEST_SPACING)

    def prelude(self) -> Prelude:
        """The burst is real, so one input does. Cosines about its middle never cancel."""
        silence, samples = self._samples(BURST), self._samples(self.length)
        times = (np.arange(samples) + 0.5 - samples / 2) / self.rate
        burst = self.volts * np.cos(2 * np.pi * np.outer(times, self.beats)).mean(axis=1)
        lead, grid = self._samples(BURST + self.spacing), GRID / hardware.SAMPLE_RATE
        return Prelude(lead, np.pad(burst, (silence, 0)), np.array(self.beats), grid)

    def applied(
        self, bursts: ComplexArray, tones: ComplexArray, names: Sequence[str]
    ) -> ComplexArray:
        """From the two windows' sums, (shots, qubits), to mean volts as if no trigger slipped."""
        sizes, sent = np.abs(bursts) / self.length, self.volts / 2 / len(self.beats)
        for name, heard in zip(names, sizes.T, strict=True):
            if not (heard.min() > WEAKEST * sent and heard.mean() > LEAST_STEADY * heard.std()):
                raise RunError(
                    f"{name} hears no steady phase reference ({show(heard.mean(), 'V')} of "
                    f"{show(sent, 'V')}), and without one the signal averages away. Join the + "
                    "output of the digitizer_marker channel to in0 with a combiner. If it is "
                    "there, raise `reference`, or attenuate the feedline's noise."
                )
        return np.asarray(tones * self._gathered() * np.abs(bursts) / bursts / self.length)

    def heard(self, points: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """The means over the two windows that stand for these points."""
        share = self.length / self.window
        burst = self.volts / 2 / len(self.beats) * self._gathered()
        return np.tile(share * burst, (len(points), 1)), share * points

    def _gathered(self) -> ComplexArray:
        """Each frequency's turn from the middle of the burst to the start of the tones."""
        middle = self._samples(BURST) + self._samples(self.length) / 2
        apart = (self._samples(BURST + self.spacing) - middle) / self.rate
        return np.asarray(np.exp(2j * np.pi * np.array(self.beats) * apart))

    def _samples(self, nanoseconds: int) -> int:
        return round(nanoseconds * self.rate / hardware.SAMPLE_RATE)
