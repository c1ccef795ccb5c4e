"""What the cables do to the samples of an AWG, resolved finer than a sample."""

import math
from dataclasses import dataclass

import numpy as np

from ses_control.core.arrays import FloatArray

LONGEST_CELL = 0.25e-9


def cells_per_sample(sample_rate: float) -> int:
    return math.ceil(1 / (sample_rate * LONGEST_CELL) - 1e-9)


@dataclass(frozen=True, eq=False)
class Lines:
    """A step arrives after `delay` as 1 + tail·exp(−t/tail_time) − (1 + tail)·exp(−t/rise_time)."""

    delay: FloatArray
    bandwidth: FloatArray
    tail: FloatArray
    tail_time: FloatArray

    @property
    def rise_time(self) -> FloatArray:
        # An unlimited bandwidth gets a rise far too short to matter, and needs no special case.
        return np.maximum(1 / (2 * np.pi * self.bandwidth), 1e-21)

    @property
    def distort(self) -> bool:
        return bool(self.delay.any() or self.tail.any() or np.isfinite(self.bandwidth).any())

    def response(
        self, samples: FloatArray, sample_rate: float, by: str | None = None
    ) -> FloatArray:
        """The mean over each cell of what arrives, for samples (..., lines, T) that start from 0 V.

        With `by`, its derivative by that parameter.
        """
        cells = cells_per_sample(sample_rate)
        length = samples.shape[-1]
        # A circular convolution, long enough that neither end wraps into the other.
        period = 16 * math.ceil(length / 8)
        half = period * cells // 2
        edges = np.arange(-half - cells, half + 1) / (sample_rate * cells)
        step = np.diff(self._step_area(edges, by)) * sample_rate * cells
        pulse = np.fft.rfft(np.fft.ifftshift(step[:, cells:] - step[:, :-cells], axes=-1))
        spectrum = np.take(np.fft.fft(samples, period), np.arange(half + 1) % period, axis=-1)
        spectrum *= pulse
        return np.fft.irfft(spectrum)[..., : length * cells]

    def _step_area(self, times: FloatArray, by: str | None) -> FloatArray:
        """The integral of the step response up to each time, or its derivative by a parameter."""
        tail, slow, fast = self.tail[:, None], self.tail_time[:, None], self.rise_time[:, None]
        since = np.maximum(times - self.delay[:, None], 0)
        settled, risen = -np.expm1(-since / slow), -np.expm1(-since / fast)
        area: FloatArray
        match by:
            case None:
                area = since + tail * slow * settled - (1 + tail) * fast * risen
            case "delay":
                area = tail * settled - (1 + tail) * risen
            case "bandwidth":
                area = (1 + tail) * (fast * risen - since * (1 - risen)) / self.bandwidth[:, None]
            case "tail":
                area = slow * settled - fast * risen
            case "tail_time":
                area = tail * (settled - since / slow * (1 - settled))
            case _:
                raise KeyError(by)
        return area
