"""A Pulse: the value of every control in every slice, which optimal control moves."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ses_control.compiler.slices import samples_for
from ses_control.compiler.starts import scattered
from ses_control.core.arrays import FloatArray, IntArray
from ses_control.values.program import Program, Step
from ses_control.values.reach import Reach

_KNOTS = 4


class Controls:
    """The elements of K that can vary, each once."""

    def __init__(self, reach: Reach) -> None:
        self.reach = reach
        self.rows, self.columns = np.nonzero(np.triu(reach.upper > reach.lower))
        self.lower, self.upper, self.rest = map(self.of, (reach.lower, reach.upper, reach.rest))
        self.copies: IntArray = np.where(self.rows == self.columns, 1, 2)

    def __len__(self) -> int:
        return len(self.rows)

    def of(self, matrices: FloatArray) -> FloatArray:
        return matrices[..., self.rows, self.columns]

    def matrices(self, values: FloatArray) -> FloatArray:
        K = np.tile(self.reach.rest, (len(values), 1, 1))
        K[:, self.rows, self.columns] = K[:, self.columns, self.rows] = values
        return K


@dataclass(frozen=True, eq=False)
class Pulse:
    """`values` is (slices, controls), and each slice takes its share of the total angle."""

    controls: Controls
    values: FloatArray
    shares: FloatArray
    theta: float
    span: tuple[float, float] = (0, math.inf)
    """The bounds on `theta`."""

    @property
    def K(self) -> FloatArray:
        return self.controls.matrices(self.values)

    @property
    def generators(self) -> FloatArray:
        return self.K * (self.theta * self.shares)[:, None, None]

    def resampled(self, lengths: FloatArray) -> "Pulse":
        """On slices of these relative lengths, each with the mean of the values that it covers."""
        shares = lengths / lengths.sum()
        old, new = (np.r_[0, np.cumsum(each)] for each in (self.shares, shares))
        overlap = np.minimum.outer(new[1:], old[1:]) - np.maximum.outer(new[:-1], old[:-1])
        means = np.maximum(overlap, 0) @ self.values / shares[:, None]
        values = np.clip(means, self.controls.lower, self.controls.upper)
        return replace(self, values=values, shares=shares)

    def program(self, sample_angle: float | None) -> Program:
        """With `sample_angle`, one slice for each sample."""
        reach, steps = self.controls.reach, []
        for K, theta in zip(self.K, (self.theta * self.shares).tolist(), strict=True):
            count = 1 if sample_angle is None else samples_for(theta, sample_angle)
            theta = min(theta / count, sample_angle or math.inf)
            steps += [Step(K, theta, True, reach.detuning_max)] * count
        return Program(reach.size, tuple(steps))


def smooth_starts(controls: Controls, count: int, slices: int, theta: float) -> Iterator[Pulse]:
    """Straight between a few patternless values, and with no detuning beyond the couplings."""
    reach = controls.reach
    strongest = np.maximum(reach.upper, -reach.lower)[reach.coupled].max()
    lower, upper = np.clip([controls.lower, controls.upper], -strongest, strongest)
    places = np.linspace(0, _KNOTS - 1, slices)[:, None] - np.arange(_KNOTS)
    for knots in scattered(count, _KNOTS, len(controls)):
        values = lower + (upper - lower) * (np.maximum(1 - np.abs(places), 0) @ (knots + 1) / 2)
        yield Pulse(controls, values, np.full(slices, 1 / slices), theta, (theta, theta))
