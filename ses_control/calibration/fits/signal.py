"""A measured curve."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ses_control.calibration.routine import Table
from ses_control.core.arrays import ComplexArray, FloatArray


@dataclass(frozen=True, eq=False)
class Signal:
    """A curve to fit. Without `stderr`, the scatter about the fit stands in for it."""

    x: FloatArray
    y: FloatArray
    stderr: FloatArray | None
    across: FloatArray | None = None
    """The other quadrature, if there is one."""

    @classmethod
    def of(cls, data: Table, x: str) -> Self:
        """From a column `signal`, or from mean IQ points along the line that they spread on."""
        if "signal" in data:
            return cls(data[x], data["signal"], data.get("stderr"), data.get("across"))
        iq = data["i"] + 1j * data["q"]
        iq = iq / np.exp(0.5j * np.angle(((iq - iq.mean()) ** 2).sum()))
        return cls(data[x], iq.real, data.get("stderr"), iq.imag)

    @property
    def knows_its_noise(self) -> bool:
        return self.stderr is not None and bool((self.stderr > 0).all())

    @cached_property
    def weights(self) -> FloatArray:
        if self.stderr is not None and self.knows_its_noise:
            return 1 / self.stderr
        return np.full(len(self.y), 1 / (np.std(self.y) or 1.0))

    @property
    def iq(self) -> ComplexArray:
        return self.y + 1j * (0 if self.across is None else self.across)

    @property
    def step(self) -> float:
        """Between neighbours in the densest quarter of the sweep."""
        steps = np.diff(np.unique(self.x))
        # Repeated sweeps may differ in the last digits of x.
        return float(np.percentile(steps[steps > 1e-3 * steps.mean()], 25)) if len(steps) else 1.0

    def with_iq(self, iq: ComplexArray) -> Self:
        return replace(self, y=iq.real, across=None if self.across is None else iq.imag)

    def along(self, axis: complex) -> Self:
        """Turned so that this direction of the IQ plane becomes y."""
        return self.with_iq(self.iq * np.exp(-1j * np.angle(axis)))

    def rows(self, chosen: NDArray[Any]) -> Self:
        stderr, across = (None if c is None else c[chosen] for c in (self.stderr, self.across))
        return type(self)(self.x[chosen], self.y[chosen], stderr, across)

    def averaged(self) -> Self:
        """One row for each x, in rising order."""
        x, place, count = np.unique(self.x, return_inverse=True, return_counts=True)
        across = None if self.across is None else np.bincount(place, self.across) / count
        stderr = None if self.stderr is None else np.bincount(place, self.stderr**2) ** 0.5 / count
        return type(self)(x, np.bincount(place, self.y) / count, stderr, across)
