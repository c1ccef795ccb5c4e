"""What the cables do to the samples of an AWG, resolved finer than a sample."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.device.blocks import Block, blocks_among
from ses_control.device.kinds import Filter, Values
from ses_control.device.predistortion import predistort
from ses_control.device.series import Series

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

    def transposed(self, by_cells: FloatArray, sample_rate: float) -> FloatArray:
        """The sensitivity of something to each sample, given that to each cell of `response`."""
        cells = cells_per_sample(sample_rate)
        length = by_cells.shape[-1] // cells
        spectrum = np.fft.rfft(by_cells, _period(length) * cells)
        spectrum = spectrum * self._spectrum(sample_rate, length).conj()
        return np.fft.irfft(spectrum)[..., : length * cells : cells]

    def by_parameters(
        self, samples: FloatArray, by_cells: FloatArray, sample_rate: float, names: Collection[str]
    ) -> dict[str, FloatArray]:
        """Its sensitivity to the named parameters, each of shape (..., entries)."""
        length, cells = samples.shape[-1], cells_per_sample(sample_rate)
        lead, size = self._lead(sample_rate), _period(length) * cells
        by_lag = np.fft.irfft(np.fft.rfft(by_cells, size) * _spread(samples, cells).conj())
        lags = np.arange(-lead, length * cells)
        by_pulse = np.take(by_lag, lags % size, axis=-1) * (lags > -length * cells)
        found: dict[str, list[FloatArray]] = {}
        for name, lines, slopes in self._slopes(sample_rate, length, names):
            own = slopes @ by_pulse[..., lines, :, None]
            found.setdefault(name, []).append(own.reshape(*own.shape[:-3], -1))
        return {name: np.concatenate(parts, axis=-1) for name, parts in found.items()}

    def pulse(self, sample_rate: float, samples: int) -> tuple[int, FloatArray]:
        """What arrives of one sample of 1 V, from some cells before it until `samples` after.

        Returns the number of those early cells, and the means over cells (lines, lags).
        """
        grid = _Grid(sample_rate, self._lead(sample_rate), samples)
        pulse = grid.of_sample(self.cables.kind.area(self.cables.numbers, grid.around))
        if self.filters:
            pulse = grid.series.terms(grid.series.spectrum(pulse) * self._cascade(grid)[0])
        return grid.lead, pulse

    def pulse_slopes(
        self, sample_rate: float, samples: int, names: Collection[str]
    ) -> dict[str, FloatArray]:
        """The derivatives of `pulse` by the named parameters, each of shape (entries, lags)."""
        found: dict[str, list[FloatArray]] = {}
        for name, _, slopes in self._slopes(sample_rate, samples, names):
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

    def _lead(self, sample_rate: float) -> int:
        return max(0, math.ceil(-self.delay.min() * sample_rate * cells_per_sample(sample_rate)))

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

    def _cascade(self, grid: "_Grid") -> tuple[ComplexArray, list[ComplexArray]]:
        """The spectrum of each line's filters together, and that of each block."""
        spectra = [
            grid.series.spectrum(grid.of_cell(block.kind.area(block.numbers, grid.after)))
            for block in self.filters
        ]
        together = np.ones((len(self.delay), spectra[0].shape[1]), complex)
        for block, spectrum in zip(self.filters, spectra, strict=True):
            together[block.lines] *= spectrum
        return together, spectra

    def _slopes(
        self, sample_rate: float, samples: int, names: Collection[str]
    ) -> Iterator[tuple[str, IntArray, FloatArray]]:
        """For each field of each block, its lines and the slopes (lines, entries, lags)."""
        grid, cables = _Grid(sample_rate, self._lead(sample_rate), samples), self.cables
        others: list[ComplexArray | None] = [None]
        if self.filters:
            together, spectra = self._cascade(grid)
            own = grid.of_sample(cables.kind.area(cables.numbers, grid.around))
            whole = together * grid.series.spectrum(own)
            others = [together]
            others += [whole[b.lines] / each for b, each in zip(self.filters, spectra, strict=True)]
        for block, rest in zip(self.blocks, others, strict=True):
            if not (fields := [field for field in block.starts if block.path + field in names]):
                continue
            is_cable = block is cables
            areas = block.kind.slopes(block.numbers, grid.around if is_cable else grid.after)
            for each in fields:
                area = areas[each].reshape(*block.numbers[each].shape, -1)
                slopes = grid.of_sample(area) if is_cable else grid.of_cell(area)
                if rest is not None:
                    slopes = grid.series.terms(grid.series.spectrum(slopes) * rest[:, None])
                yield block.path + each, block.lines, slopes


class _Grid:
    """The edges of cells, and the means over cells that areas at those edges give."""

    def __init__(self, sample_rate: float, lead: int, samples: int) -> None:
        self.lead, self._cells = lead, cells_per_sample(sample_rate)
        self._cell, stop = 1 / (sample_rate * self._cells), samples * self._cells
        self.around = np.arange(-lead - self._cells, stop + 1) * self._cell
        self.after = np.arange(-1, lead + stop + 1).clip(0) * self._cell
        self.series = Series(lead + stop)

    def of_sample(self, area: FloatArray) -> FloatArray:
        """The response to 1 V for one sample, given the area at the times `around`."""
        step = np.diff(area) / self._cell
        return step[..., self._cells :] - step[..., : -self._cells]

    def of_cell(self, area: FloatArray) -> FloatArray:
        """The response to 1 V for one cell, given the area at the times `after`."""
        return np.diff(area, 2) / self._cell


def _period(length: int) -> int:
    """Of a circular convolution, long enough that neither end wraps into the other."""
    return 16 * max(1, math.ceil(length / 8))


def _spread(samples: FloatArray, cells: int) -> ComplexArray:
    """The spectrum of the samples, each in the first of its cells."""
    period = _period(samples.shape[-1])
    return np.take(np.fft.fft(samples, period), np.arange(period * cells // 2 + 1) % period, -1)
