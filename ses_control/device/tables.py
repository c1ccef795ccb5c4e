"""Curves given by their values at some volts: natural cubic splines, straight beyond their ends."""

from itertools import pairwise
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ses_control.core.arrays import FloatArray
from ses_control.device.kinds import Curve, Numbers, Outputs, Prior
from ses_control.device.splines import Splines
from ses_control.files.schema import Hertz, Volts
from ses_control.files.units import show

FINEST_STEP = 1e-12  # volts; between closer rows a spline overflows
COLUMNS = ("frequency", "coupling", "shift_first", "shift_second")


class Correction(Curve):
    """A table that is added to a part's curve. Its volts count from that curve's origin.

    The origin is `sweet_spot`, `zero` or `offset`, so the table moves with it. On a coupler mode,
    `frequency` corrects the mode, and `coupling` the direct coupling.
    """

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

    @field_validator("volts", *COLUMNS, mode="before")
    @classmethod
    def _one_way(cls, column: object) -> object:
        """A unit that was forgotten on one entry would put it off by thousands."""
        if isinstance(column, list) and any(isinstance(each, str) for each in column):
            for each in column:
                if isinstance(each, int | float) and each:
                    raise ValueError(f"{each:g} has no unit, where other entries have. Add it.")
        return column

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        for before, after in pairwise(self.volts):
            if after - before < FINEST_STEP:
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
        return dict(zip(cls.roles(p), _splines(p)(volts), strict=True))

    @classmethod
    def by_volts(cls, p: Numbers, volts: FloatArray) -> Outputs:
        return dict(zip(cls.roles(p), _splines(p)(volts, slope=True), strict=True))

    @classmethod
    def slopes(cls, p: Numbers, volts: FloatArray) -> dict[str, Outputs]:
        parts, knots = p["volts"].shape
        units = Splines.of(p["volts"], np.tile(np.eye(knots), (parts, 1, 1)))
        basis = np.moveaxis(units(volts), 0, -2)
        return {name: {name: basis} for name in cls.roles(p)}

    @classmethod
    def ends(cls, p: Numbers) -> tuple[FloatArray, FloatArray]:
        unbounded = np.full((len(p["volts"]), 1), np.inf)
        return -unbounded, unbounded

    @classmethod
    def volts_for(cls, p: Numbers, wanted: FloatArray) -> FloatArray:
        return _splines(p).roughly_inverted(wanted)

    @classmethod
    def span(cls, p: Numbers) -> FloatArray:
        return np.asarray(np.ptp(p["volts"], axis=1, keepdims=True))


class Table(Correction):
    """A whole curve. Its volts count from `offset`.

    A qubit's has `frequency`. A coupler's has `coupling`, and may have `shift_first` and
    `shift_second`. Where it turns, the stretch that rises or falls the farthest is used.
    """

    offset: Volts = Field(0.0, ge=-20, le=20)

    ORIGIN: ClassVar = "offset"
    NUMBERS: ClassVar = {**Correction.NUMBERS, "offset": Prior(4e-3)}


def _splines(p: Numbers) -> Splines:
    return Splines.of(p["volts"], np.stack([p[name] for name in Correction.roles(p)], axis=-1))
