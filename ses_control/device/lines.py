"""What the cables do to the samples of an AWG, resolved finer than a sample."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.device.blocks import Block, blocks_among
from ses_control.device.cascade import Cascade
from ses_control.device.kinds import Filter, Values
from ses_control.device.predistortion import predistort

LONGEST_CELL = 0.25e-9


def cells_per_sample(sample_rate: float) -> int:
    return math.ceil(1 / (sample_rate * LONGEST_CELL) - 1e-9)


@dataclass(frozen=True, eq=False)
class Lines:
    """Every line's own delay, bandwidth and tail, and then its filters in cascade.

    Samples have shape (..., lines, T) and start from 0 V; what arrives is their convolution with
    `pulse`, and has `cells_per_sample` values for each.
    """

    cables: Block[Filter]
    filters: tuple[Block[Filter], ...] = ()
    _last_spectrum: dict[tuple[float, int], ComplexArray] = field(default_factory=dict, init=False)

    @property
    def blocks(self) -> tuple[Block[Filter], ...]:
        return (self.cables, *self.filters)

    @property
    def delay(self) -> FloatArray:
        return self.cables.numbers["delay"][:, 0]

    @cached_property
    def distort(self) -> bool:
        own = self.cables.numbers
        limited = np.isfinite(own["bandwidth"]).any()
        return bool(self.filters or self.delay.any() or own["tail"].any() or limited)

    def with_values(self, values: Values) -> Self:
        cables, *filters = (block.with_values(values) for block in self.blocks)
        return replace(self, cables=cables, filters=tuple(filters))

    def restricted(self, lines: IntArray) -> Self:
        cables, *filters = blocks_among(self.blocks, lines)
        return replace(self, cables=cables, filters=tuple(filters))

    def response(self, samples: FloatArray, sample_rate: float) -> FloatArray:
        """The mean over each cell of what arrives."""
        length, cells = samples.shape[-1], cells_per_sample(sample_rate)
        spectrum = _spread(samples, cells)
        spectrum *= self._spectrum(sample_rate, length)
        return np.fft.irfft(spectrum)[..., : length * cells]

    def pulse(self, sample_rate: float, samples: int) -> tuple[int, FloatArray]:
        """What arrives of one sample of 1 V, from some cells before it until `samples` after.

        Returns the number of those early cells, and the means over cells (lines, lags).
        """
        cascade = self._cascade(sample_rate, samples)
        return cascade.lead, cascade.pulse()

    def pulse_slopes(
        self, sample_rate: float, samples: int, names: Collection[str]
    ) -> dict[str, FloatArray]:
        """The derivatives of `pulse` by the named parameters, each of shape (entries, lags)."""
        found: dict[str, list[FloatArray]] = {}
        for name, _, slopes in self._cascade(sample_rate, samples).slopes(names):
            found.setdefault(name, []).append(slopes.reshape(-1, slopes.shape[-1]))
        return {name: np.concatenate(parts) for name, parts in found.items()}

    def predistort(
        self, wanted: FloatArray, sample_rate: float, overrun: int
    ) -> tuple[int, FloatArray]:
        """Samples that arrive as `wanted` (lines, T), running on for `overrun` samples.

        Returns the number of samples by which they start early, and the samples.
        """
        if not self.distort:
            return 0, wanted
        return predistort(wanted, self.cables.numbers, self.filters, sample_rate, overrun)

    def _cascade(self, sample_rate: float, samples: int) -> Cascade:
        cells = cells_per_sample(sample_rate)
        lead = max(0, math.ceil(-self.delay.min() * sample_rate * cells))
        return Cascade(
            self.cables, self.filters, 1 / (sample_rate * cells), cells, lead, samples * cells
        )

    def _spectrum(self, sample_rate: float, length: int) -> ComplexArray:
        period = _period(length)
        if (spectrum := self._last_spectrum.get((sample_rate, period))) is None:
            lead, pulse = self.pulse(sample_rate, period // 2)
            half, early = pulse.shape[1] - lead, min(lead, pulse.shape[1] - lead)
            wrapped = np.zeros((len(pulse), 2 * half))
            wrapped[:, :half] = pulse[:, lead:]
            wrapped[:, 2 * half - early :] = pulse[:, lead - early : lead]
            spectrum = np.fft.rfft(wrapped)
            self._last_spectrum.clear()
            self._last_spectrum[sample_rate, period] = spectrum
        return spectrum


def _period(length: int) -> int:
    """Of a circular convolution, long enough that neither end wraps into the other."""
    return 16 * max(1, math.ceil(length / 8))


def _spread(samples: FloatArray, cells: int) -> ComplexArray:
    """The spectrum of the samples, each in the first of its cells."""
    period = _period(samples.shape[-1])
    return np.take(np.fft.fft(samples, period), np.arange(period * cells // 2 + 1) % period, -1)
