"""The random programs that the joint fit plays, as levels of K and the order in which they come."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ses_control.core.arrays import FloatArray, IntArray
from ses_control.device import Device

LEVELS = 8
MOST_STEPS = 48
BRIEF_ANGLE = 1.3  # that g_max turns in the longest step of a repeated motif


class Pattern(NamedTuple):
    """Step k plays `hertz[:, picks[k]]` for `lengths[k]` samples."""

    hertz: FloatArray
    picks: IntArray
    lengths: IntArray


@dataclass(frozen=True, eq=False)
class Designer:
    device: Device
    sample_rate: float
    rng: np.random.Generator

    def hertz(self, levels: FloatArray, wide: bool = False) -> FloatArray:
        """Levels (lines, LEVELS) from −1 to 1 across each line's range.

        Detunings stay within ±g_max, where the qubits exchange the most, unless `wide`.
        """
        lower, upper = self._range(wide)
        return np.asarray(lower + (upper - lower) * (levels + 1) / 2)

    @property
    def pause(self) -> FloatArray:
        """The qubits together and the couplers off, as a column."""
        return np.asarray(np.clip(0, *self._range(wide=False)))

    def uniform(self) -> FloatArray:
        return self.rng.uniform(-1, 1, (len(self.device.lines), LEVELS))

    def in_turn(self, hertz: FloatArray, samples: int, steps: int) -> Pattern:
        """The first levels one after another, with `samples` cut at random places."""
        cuts = self.rng.choice(np.arange(1, samples), min(steps, samples) - 1, replace=False)
        lengths = np.diff(np.r_[0, np.sort(cuts), samples])
        return _padded(hertz, np.arange(len(lengths)), lengths)

    def mixed(self, samples: int) -> Pattern:
        """Held levels show curves and slow tails; a repeated motif adds up its edges' errors."""
        rng = self.rng
        # Compiled programs spend much of their time at the ends of the range.
        hertz = self.hertz(np.sin(np.pi / 2 * self.uniform()), wide=rng.random() < 0.3)
        # Pauses bring out the offsets and the tails, and returns to idle the trips' phases.
        kind = np.r_[1, rng.random(LEVELS - 1)]
        hertz = np.where(kind < 0.15, self.pause, hertz)
        hertz = np.where(kind < 0.06, self.device.resting_hertz[:, None], hertz)
        if rng.random() < 0.55:
            most = min(LEVELS, max(1, samples // 3))
            return self.in_turn(hertz, samples, int(rng.integers(1, most + 1)))
        brief = max(2, round(BRIEF_ANGLE * self.sample_rate / (2 * np.pi * self.device.g_max)))
        longest = max(brief, round(1.5 * samples / MOST_STEPS))
        motif = rng.integers(1, longest + 1, rng.integers(2, 5))
        ends = np.cumsum(np.resize(motif, MOST_STEPS - 1)).clip(max=samples)
        picks = np.r_[np.arange(MOST_STEPS - 1) % len(motif), LEVELS - 1]
        return Pattern(hertz, picks, np.diff(np.r_[0, ends, samples]))

    def _range(self, wide: bool) -> tuple[FloatArray, FloatArray]:
        device, reach = self.device, self.device.reach
        ends = device.graph.to_lines(np.array([reach.lower, reach.upper]))[..., None]
        lower, upper = device.g_max * (ends if wide else ends.clip(-1, 1))
        return lower, upper


def _padded(hertz: FloatArray, picks: IntArray, lengths: IntArray) -> Pattern:
    empty = (0, MOST_STEPS - len(picks))
    return Pattern(hertz, np.pad(picks, empty), np.pad(lengths, empty))
