"""Curves given by their values at some volts: natural cubic splines, straight beyond their ends."""

from functools import lru_cache
from itertools import pairwise
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ses_control.core.arrays import FloatArray
from ses_control.device.kinds import Curve, Numbers, Outputs, Prior
from ses_control.files.schema import Hertz, Volts
from ses_control.files.units import show

COLUMNS = ("frequency", "coupling", "shift_first", "shift_second")
POINTS_PER_INTERVAL = 8  # where the inverse looks for a start


class Correction(Curve):
    """A table that is added to a part's curve. Its volts count from that curve's origin."""

    kind: Literal["table"] = "table"
    volts: tuple[Volts, ...] = Field(min_length=2, max_length=1000)
    frequency: tuple[Hertz, ...] = ()
    coupling: tuple[Hertz, ...] = ()
    shift_first: tuple[Hertz, ...] = ()
    shift_second: tuple[Hertz, ...] = ()

    NUMBERS: ClassVar = {"volts": None, **dict.fromkeys(COLUMNS, Prior(1e6))}

    @property
    def columns(self) -> list[str]:
        return [name for name in COLUMNS if getattr(self, name)]

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        for before, after in pairwise(self.volts):
            if after <= before:
                raise ValueError(
                    f"volts must rise, but {show(after, 'V')} follows {show(before, 'V')}. "
                    "Sort the table, and merge repeated rows."
                )
        if not self.columns:
            raise ValueError(f"The table has only volts. Add one of: {', '.join(COLUMNS)}.")
        for name in self.columns:
            if (count := len(getattr(self, name))) != len(self.volts):
                raise ValueError(
                    f"{name} has {count} values and volts has {len(self.volts)}. Give one for each."
                )
        return self

    @classmethod
    def roles(cls, p: Numbers) -> tuple[str, ...]:
        return tuple(name for name in COLUMNS if name in p)

    @classmethod
    def values(cls, p: Numbers, volts: FloatArray) -> Outputs:
        return _columns_at(p, volts, 0)

    @classmethod
    def by_volts(cls, p: Numbers, volts: FloatArray) -> Outputs:
        return _columns_at(p, volts, 1)

    @classmethod
    def slopes(cls, p: Numbers, volts: FloatArray) -> dict[str, Outputs]:
        units = np.eye(p["volts"].shape[1])
        each = [_spline(own, units, volts[..., part, :], 0) for part, own in enumerate(p["volts"])]
        basis = np.stack(each, axis=-3).swapaxes(-1, -2)
        return {name: {name: basis} for name in cls.roles(p)}

    @classmethod
    def ends(cls, p: Numbers) -> tuple[FloatArray, FloatArray]:
        unbounded = np.full((len(p["volts"]), 1), np.inf)
        return -unbounded, unbounded

    @classmethod
    def volts_for(cls, p: Numbers, wanted: FloatArray) -> FloatArray:
        """On the stretch where the table rises or falls the farthest."""
        volts, tuned = np.empty_like(wanted), p[cls.roles(p)[0]]
        for part, knots in enumerate(p["volts"]):
            steps = np.arange(0, len(knots) - 1 + 1e-9, 1 / POINTS_PER_INTERVAL)
            grid = np.interp(steps, np.arange(len(knots)), knots)
            curve = _spline(knots, tuned[part, :, None], grid, 0)[:, 0]
            turns = np.r_[0, 1 + np.flatnonzero(np.diff(np.sign(np.diff(curve)))), len(grid) - 1]
            best = np.argmax(np.abs(np.diff(curve[turns])))
            stretch = np.arange(turns[best], turns[best + 1] + 1)
            stretch = stretch[np.argsort(curve[stretch])]
            # Short of a turning point, so that Newton's method starts on the right side of it.
            inner = grid[stretch[[1, -2]]] if len(stretch) > 3 else grid[stretch]
            found = np.interp(wanted[part], curve[stretch], grid[stretch])
            volts[part] = found.clip(inner.min(), inner.max())
        return volts

    @classmethod
    def span(cls, p: Numbers) -> FloatArray:
        return np.asarray(np.ptp(p["volts"], axis=1, keepdims=True))


class Table(Correction):
    """A whole curve. Its volts count from `offset`."""

    offset: Volts = Field(0.0, ge=-20, le=20)

    ORIGIN: ClassVar = "offset"
    NUMBERS: ClassVar = {**Correction.NUMBERS, "offset": Prior(4e-3)}


def _columns_at(p: Numbers, volts: FloatArray, derivative: int) -> Outputs:
    names = Correction.roles(p)
    columns = np.stack([p[name] for name in names], axis=-1)
    each = [
        _spline(knots, columns[part], volts[..., part, :], derivative)
        for part, knots in enumerate(p["volts"])
    ]
    return dict(zip(names, np.moveaxis(np.stack(each, axis=-3), -1, 0), strict=True))


def _spline(knots: FloatArray, columns: FloatArray, at: FloatArray, derivative: int) -> FloatArray:
    """Columns (knots, k) at some volts, or their slope: shape (*at.shape, k)."""
    from scipy.interpolate import PPoly  # slow to import, and closed forms never need it

    coefficients, breaks = _pieces(tuple(knots))
    return np.asarray(PPoly.construct_fast(coefficients @ columns, breaks)(at, derivative))


@lru_cache(maxsize=1024)
def _pieces(knots: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
    """The polynomials that a value of 1 at each knot gives, with a straight one at either end."""
    from scipy.interpolate import CubicSpline

    units = np.eye(len(knots))
    spline = CubicSpline(knots, units, bc_type="natural")
    first, last = spline([knots[0], knots[-1]], 1)
    straight = np.zeros((2, 4, 1, len(knots)))
    straight[:, 2:, 0] = [first, units[0] - first], [last, units[-1]]
    pieces = np.concatenate([straight[0], spline.c, straight[1]], axis=1)
    return pieces, np.r_[knots[0] - 1, knots, knots[-1] + 1]
