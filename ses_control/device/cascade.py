"""What arrives of one sample of 1 V, after a line's own response and then its filters.

The first stage is exact. Each filter then takes its input as constant over a cell, which widens
an edge a little, so the edge itself is worked out again in finer cells.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.device.blocks import Block
from ses_control.device.kinds import Filter
from ses_control.device.series import Series

EDGE = 8e-9  # after the latest delay
FINER = 4


@dataclass(frozen=True, eq=False)
class Cascade:
    """Means over cells of `cell` seconds, from `lead` cells before the sample to `stop` after."""

    cables: Block[Filter]
    filters: Sequence[Block[Filter]]
    cell: float
    cells_per_sample: int
    lead: int
    stop: int

    def pulse(self) -> FloatArray:
        """Shape (lines, lags)."""
        if not self.filters:
            return self._own
        return _spliced(*(each._series.terms(each._whole) for each in (self, self._edge)))

    def slopes(self, names: Collection[str]) -> Iterator[tuple[str, IntArray, FloatArray]]:
        """For each named field of each block, its lines and the slopes (lines, entries, lags)."""
        if not self.filters:
            yield from self._slopes(names)
            return
        both = zip(self._slopes(names), self._edge._slopes(names), strict=True)
        for (name, lines, coarse), (_, _, fine) in both:
            yield name, lines, _spliced(coarse, fine)

    def _slopes(self, names: Collection[str]) -> Iterator[tuple[str, IntArray, FloatArray]]:
        for place, block in enumerate((self.cables, *self.filters)):
            if not (fields := [field for field in block.starts if block.path + field in names]):
                continue
            areas = block.kind.slopes(block.numbers, self._after if place else self._around)
            for field in fields:
                area = areas[field].reshape(*block.numbers[field].shape, -1)
                slopes = self._of_cell(area) if place else self._of_sample(area)
                if self.filters:
                    spectrum = self._series.spectrum(slopes) * self._without(place)[:, None]
                    slopes = self._series.terms(spectrum)
                yield block.path + field, block.lines, slopes

    def _without(self, place: int) -> ComplexArray:
        """The spectrum of every stage but one, on the lines that have it. The cables are at 0."""
        if not place:
            return self._together
        return self._whole[self.filters[place - 1].lines] / self._spectra[place - 1]

    @cached_property
    def _edge(self) -> "Cascade":
        latest = max(0.0, self.cables.numbers["delay"].max()) + EDGE
        stop = min(self.stop, self.cells_per_sample + math.ceil(latest / self.cell))
        cells, lead = FINER * self.cells_per_sample, FINER * self.lead
        return replace(
            self, cell=self.cell / FINER, cells_per_sample=cells, lead=lead, stop=FINER * stop
        )

    @cached_property
    def _series(self) -> Series:
        return Series(self.lead + self.stop)

    @cached_property
    def _own(self) -> FloatArray:
        return self._of_sample(self.cables.kind.area(self.cables.numbers, self._around))

    @cached_property
    def _spectra(self) -> list[ComplexArray]:
        areas = (block.kind.area(block.numbers, self._after) for block in self.filters)
        return [self._series.spectrum(self._of_cell(area)) for area in areas]

    @cached_property
    def _together(self) -> ComplexArray:
        """The spectrum of each line's filters."""
        together = np.ones((len(self.cables.lines), self._spectra[0].shape[1]), complex)
        for block, spectrum in zip(self.filters, self._spectra, strict=True):
            together[block.lines] *= spectrum
        return together

    @cached_property
    def _whole(self) -> ComplexArray:
        return self._together * self._series.spectrum(self._own)

    @property
    def _around(self) -> FloatArray:
        return np.arange(-self.lead - self.cells_per_sample, self.stop + 1) * self.cell

    @property
    def _after(self) -> FloatArray:
        return np.asarray(np.arange(-1, self.lead + self.stop + 1).clip(0) * self.cell)

    def _of_sample(self, area: FloatArray) -> FloatArray:
        """The response to 1 V for one sample, given the area at the times `_around`."""
        step = np.diff(area) / self.cell
        return step[..., self.cells_per_sample :] - step[..., : -self.cells_per_sample]

    def _of_cell(self, area: FloatArray) -> FloatArray:
        """The response to 1 V for one cell, given the area at the times `_after`."""
        return np.diff(area, 2) / self.cell


def _spliced(coarse: FloatArray, fine: FloatArray) -> FloatArray:
    """`coarse` with its start from `fine`. The next cell keeps the area, and so the gain, exact."""
    start = fine.reshape(*fine.shape[:-1], -1, FINER).mean(axis=-1)
    count = start.shape[-1]
    coarse[..., count : count + 1] += (coarse[..., :count] - start).sum(axis=-1, keepdims=True)
    coarse[..., :count] = start
    return coarse
