"""What a kind of filter or of curve must give. Each kind is one class, tagged by `kind`.

Its fields are its keys in a file. Its formulas are class methods, which take the numbers of all
the parts in a `Block` at once.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ses_control.core.arrays import FloatArray, IntArray
from ses_control.files.schema import Model

Numbers = Mapping[str, FloatArray]
"""By field: shape (parts, 1) for a number, and (parts, entries) for a list."""

Values = Mapping[str, FloatArray]
"""New values by the name of their `Parameter`."""

Outputs = dict[str, FloatArray]
"""Of a curve, by role."""


@dataclass(frozen=True)
class Prior:
    """How far a data sheet may be off: by `width`, by that share of `of`, or by that factor."""

    width: float
    by_factors: bool = False
    of: str | None = None
    bounds: tuple[float, float] = (-np.inf, np.inf)


@dataclass(frozen=True, eq=False)
class Parameter:
    """One field of every part that has it, as a vector. `lines` is −1 where no line owns it."""

    keys: NDArray[np.str_]
    values: FloatArray
    lines: IntArray
    widths: FloatArray
    by_factors: bool = False
    bounds: tuple[float, float] = (-np.inf, np.inf)

    def joined(self, other: "Parameter") -> "Parameter":
        vectors = ("keys", "values", "lines", "widths")
        return replace(self, **{f: np.r_[getattr(self, f), getattr(other, f)] for f in vectors})


class Kind(Model):
    NUMBERS: ClassVar[Mapping[str, Prior | None]]
    """The fields that the formulas read. Those with a prior have slopes, and can be fitted."""


class Filter(Kind):
    """It gives the area under its step response, up to some times.

    That is smooth even where the response jumps, and its differences are exact means over any cell.
    """

    @classmethod
    @abstractmethod
    def area(cls, p: Numbers, times: FloatArray) -> FloatArray:
        """Shape (parts, times)."""

    @classmethod
    @abstractmethod
    def slopes(cls, p: Numbers, times: FloatArray) -> dict[str, FloatArray]:
        """Of the area, by each field: (parts, times), or (parts, entries, times) for a list."""

    @classmethod
    def sampled(cls, p: Numbers, period: float, count: int) -> tuple[FloatArray, FloatArray]:
        """The digital filter that predistortion undoes, and the seconds of lag that it lacks."""
        area = cls.area(p, period * np.arange(-1, count + 1).clip(0))
        return np.diff(area, 2) / period, np.zeros(len(area))


class Curve(Kind):
    """From the volts that a part feels, of shape (..., parts, samples), to what it does in Hz.

    Its outputs go by role: a `frequency`, a `coupling` between its two qubits, a `shift_first` and
    `shift_second` of those, and, if it is a mode, its couplings `to_first` and `to_second` to them.
    """

    ORIGIN: ClassVar[str]
    """The field that volts count from."""
    EXACT: ClassVar[bool] = False
    """Whether `volts_for` is the exact inverse, and not just a start for Newton's method."""

    @classmethod
    def roles(cls, p: Numbers) -> tuple[str, ...]:
        return tuple(cls.values(p, np.empty((len(next(iter(p.values()))), 0))))

    @classmethod
    @abstractmethod
    def values(cls, p: Numbers, volts: FloatArray) -> Outputs: ...

    @classmethod
    @abstractmethod
    def by_volts(cls, p: Numbers, volts: FloatArray) -> Outputs: ...

    @classmethod
    @abstractmethod
    def slopes(cls, p: Numbers, volts: FloatArray) -> dict[str, Outputs]:
        """By each field but the origin. For a list, of shape (..., parts, entries, samples)."""

    @classmethod
    @abstractmethod
    def ends(cls, p: Numbers) -> tuple[FloatArray, FloatArray]:
        """The least and the most that the part can be tuned to: its frequency, or else its g."""

    @classmethod
    @abstractmethod
    def volts_for(cls, p: Numbers, wanted: FloatArray) -> FloatArray:
        """For a frequency or g between the `ends`."""

    @classmethod
    @abstractmethod
    def span(cls, p: Numbers) -> FloatArray:
        """The volts over which the curve runs its course."""

    @classmethod
    def shifts(cls, p: Numbers) -> bool:
        """False if it is known to leave the qubits' frequencies alone."""
        return True
