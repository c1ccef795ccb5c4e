"""Some parameters of a model as one vector, each on the scale along which it acts most evenly.

That is its logarithm if it moves by factors, and its square if it cannot be negative, as the
asymmetry of a SQUID: near 0 only the square has a slope.
"""

from collections.abc import Mapping

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.device.kinds import Parameter

LEAST_ROOT = 1e-3
LEAST_FACTOR = 1e-3


class Scaled:
    """`widths`, `steps` and `limits` are on those scales, and count from the present values."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        chosen, self.names = list(parameters.values()), list(parameters)
        counts = [len(each.keys) for each in chosen]
        self.keys, start, widths, self.lines = (
            np.concatenate([getattr(each, field) for each in chosen])
            for field in ("keys", "values", "widths", "lines")
        )
        self.name_of = np.repeat(self.names, counts)
        self._stops = np.cumsum(counts)
        low, high = np.repeat([each.bounds for each in chosen], counts, axis=0).T
        self.movable = np.isfinite(start) & (widths > 0)
        self._factors = np.repeat([each.by_factors for each in chosen], counts) & self.movable
        self._squared = (low == 0) & ~self._factors
        low = np.where(self._squared, LEAST_ROOT, low)
        self._start = np.where(self._squared, np.maximum(start, low), start)
        # A lab's own value may lie beyond the bounds, and may stay there.
        self._bounds = np.array([np.minimum(low, self._start), np.maximum(high, self._start)])
        self.widths = widths * np.where(self._squared, widths + 2 * self._start, 1)

    @property
    def limits(self) -> FloatArray:
        """The least and the largest steps, shape (2, keys)."""
        start, factors = np.where(self.movable, self._start, 0), self._factors
        steps = np.where(self._squared, self._bounds**2 - start**2, self._bounds - start)
        ratios = np.sort(self._bounds[:, factors] / start[factors], axis=0)
        steps[:, factors] = np.log(ratios.clip(LEAST_FACTOR))
        return np.asarray(steps)

    def values(self, steps: FloatArray) -> FloatArray:
        values, start, factors, squared = (
            self._start + steps,
            self._start,
            self._factors,
            self._squared,
        )
        values[factors] = start[factors] * np.exp(steps[factors])
        values[squared] = np.sqrt((start[squared] ** 2 + steps[squared]).clip(0))
        return np.asarray(values)

    def slopes(self, steps: FloatArray) -> FloatArray:
        """Of each value by its step."""
        values = self.values(steps)
        slopes = np.where(self._factors, values, 1)
        slopes[self._squared] = 0.5 / values[self._squared]
        return slopes

    def by_name(self, values: FloatArray) -> dict[str, FloatArray]:
        return dict(zip(self.names, np.split(values, self._stops[:-1]), strict=True))

    def offset(self, name: str) -> int:
        """Where a parameter begins in the vector."""
        return int(np.r_[0, self._stops][self.names.index(name)])
