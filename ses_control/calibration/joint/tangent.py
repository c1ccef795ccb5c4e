"""The tables to first order about one x.

Steps are sought with tables that are linear in them, so the search never calls the Device, and
does not have to follow the curved valleys along which closed forms trade their parameters.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ses_control.calibration.joint.anchors import anchors
from ses_control.calibration.joint.space import Space
from ses_control.calibration.joint.tables import Tables
from ses_control.core.arrays import FloatArray, IntArray
from ses_control.dynamics.kernels import Array

CORRECTIONS = 4


class Piece(NamedTuple):
    """The entries `moved` of x change one `run` of the tables, by `slopes` (moved, run)."""

    moved: IntArray
    run: slice
    slopes: Array


class Tangent:
    def __init__(self, space: Space, x: FloatArray) -> None:
        self.space, self.x, self.tables = space, x, space.tables(x)
        self.pieces = _pieces(space, x)
        self._direct = space.layout.crosstalk_at + space.direct
        self.anchors, self.anchor_slopes = anchors(space, x)

    def at(self, step: FloatArray) -> Tables:
        values = self.tables.values.copy()
        for moved, run, slopes in self.pieces:
            values[run] += step[moved] @ slopes
        values[self._direct] += self.space.direct_widths * step[-len(self._direct) :]
        return replace(self.tables, values=values)

    def pull_back(self, by_values: Array) -> Array:
        """From derivatives by the tables' values to those by x, column by column."""
        by_x = np.zeros((self.space.size, by_values.shape[1]), by_values.dtype)
        for moved, run, slopes in self.pieces:
            by_x[moved] = slopes @ by_values[run]
        by_x[-len(self._direct) :] = self.space.direct_widths[:, None] * by_values[self._direct]
        return by_x

    def realised(
        self, step: FloatArray, widths: FloatArray, felt: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """An x near x + step whose true tables are close to those that the step was sought with.

        Each of their values counts as much as it is `felt`. Also returns, for each entry of x,
        how far off that leaves the table which it acts on.
        """
        space, wanted = self.space, self.at(step).values[: self.space.layout.crosstalk_at]

        def lack(x: FloatArray) -> FloatArray:
            return (wanted - space.layout.tabulate(space.model(x))) * felt[: len(wanted)]

        x = space.within_bounds(self.x + step)
        lacking = lack(x)
        scaled = [widths[moved, None] * slopes * felt[run] for moved, run, slopes in self.pieces]
        grams = [slopes @ slopes.T for slopes in scaled]
        for _ in range(CORRECTIONS):
            trial = x.copy()
            for (moved, run, _), slopes, gram in zip(self.pieces, scaled, grams, strict=True):
                # This ridge keeps each correction within about a prior width.
                ridge = 0.1 * lacking[run] @ lacking[run] + 1e-13 * np.trace(gram) + 1e-30
                damped = gram + ridge * np.eye(len(moved))
                trial[moved] += widths[moved] * np.linalg.solve(damped, slopes @ lacking[run])
            trial = space.within_bounds(trial)
            left = lack(trial)
            for moved, run, _ in self.pieces:
                if left[run] @ left[run] < lacking[run] @ lacking[run]:
                    x[moved], lacking[run] = trial[moved], left[run]
        misses = np.zeros(space.size)
        for moved, run, _ in self.pieces:
            misses[moved] = np.linalg.norm(lacking[run])
        return x, misses


def _pieces(space: Space, x: FloatArray) -> list[Piece]:
    runs, stretch = space.layout.runs(), space.stretch(x)
    starts = np.array([run.start for run in runs])
    found: list[list[tuple[int, int, FloatArray]]] = [[] for _ in runs]
    for name, entries, places, slopes in space.layout.slopes(space.model(x), space.numbers.names):
        owners = np.searchsorted(starts, places, side="right") - 1
        for key, owner, place, row in zip(
            space.numbers.offset(name) + entries, owners, places, slopes, strict=True
        ):
            found[owner].append((key, place - starts[owner], row))
    pieces = []
    for run, parts in zip(runs, found, strict=True):
        keys = np.unique([key for key, _, _ in parts]).astype(int)
        directions = space.directions[keys].toarray()
        moved, fitted = np.flatnonzero(directions.any(axis=0)), directions.any(axis=1)
        by_key = np.zeros((len(keys), run.stop - run.start))
        for key, place, row in parts:
            by_key[np.searchsorted(keys, key), place : place + len(row)] += row
        if len(moved):
            slopes = directions[fitted][:, moved].T @ (by_key[fitted] * stretch[keys[fitted], None])
            pieces.append(Piece(moved, run, slopes.astype(np.float32)))
    return pieces
