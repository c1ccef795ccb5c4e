"""Least squares for y ≈ h₀ + Σ hₖ·termₖ(x; θ).

The heights h have a closed form at any θ, so only θ is searched, on a grid, and then descended on.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import approx_fprime, least_squares

from ses_control.calibration.fits.signal import Signal
from ses_control.calibration.routine import Estimate, FitError
from ses_control.core.arrays import FloatArray

Terms = Callable[..., Sequence[FloatArray]]
"""From x (points,) and θ by name. During a search each θ is a column (candidates, 1)."""

Search = Mapping[str, ArrayLike]
"""For each parameter, the values to try as a start."""

VALUES_AT_ONCE = 200_000
MOST_STEPS = 30
ORIGIN = 0.02  # the solver goes 100 times as far at first: two grid steps, and not to an alias
LOOSEST = 1e3  # grid steps: the error bar of a parameter that the data say nothing about


class NoSignalError(FitError):
    """A flat line explains the data about as well as the fit."""


@dataclass(frozen=True, eq=False)
class Solution:
    signal: Signal
    terms: Terms
    values: Mapping[str, float]
    scales: Mapping[str, float]
    """The grid's step at each value. In these units every parameter is of order one."""
    jacobian: FloatArray | None = None

    @cached_property
    def heights(self) -> FloatArray:
        """The offset, and then the factor on each term."""
        basis = _basis(self.terms, self.signal.x, self.values) * self.signal.weights
        sizes = np.maximum(np.abs(basis).max(axis=1), 1e-100)
        scaled = np.linalg.lstsq(basis.T / sizes, self.signal.y * self.signal.weights)[0]
        return np.asarray(scaled / sizes)

    @cached_property
    def residuals(self) -> FloatArray:
        """In units of the signal's weights."""
        return (self.signal.y - self.curve(self.signal.x)) * self.signal.weights

    @property
    def chi2(self) -> float:
        return float(self.residuals @ self.residuals) + 1e-24

    @property
    def unknowns(self) -> int:
        return len(self.values) + len(self.heights)

    @property
    def freedom(self) -> int:
        return len(self.signal.x) - self.unknowns

    @property
    def variance(self) -> float:
        """Of a residual. Misfit raises it above the noise."""
        return max(float(self.signal.knows_its_noise), self.chi2 / max(self.freedom, 1))

    def curve(self, x: FloatArray, **choices: Any) -> FloatArray:
        return np.asarray(self.heights @ _basis(self.terms, x, {**self.values, **choices}))

    def estimates(self) -> dict[str, Estimate]:
        assert self.jacobian is not None
        _, singular, directions = np.linalg.svd(self.jacobian, full_matrices=False)
        spreads = directions / np.hypot(singular / self.variance**0.5, 1 / LOOSEST)[:, None]
        errors = np.linalg.norm(spreads, axis=0).tolist()
        return {
            name: Estimate(value, error * self.scales[name])
            for (name, value), error in zip(self.values.items(), errors, strict=True)
        }

    def descended(self) -> "Solution":
        start, scales = (
            np.array([of[n] for n in self.values]) for of in (self.values, self.scales)
        )

        def at(steps: FloatArray) -> "Solution":
            values = (start + (steps - ORIGIN) * scales).tolist()
            return replace(self, values=dict(zip(self.values, values, strict=True)))

        def residuals(steps: FloatArray) -> FloatArray:
            return at(steps).residuals

        found = least_squares(
            residuals,
            np.full(len(start), ORIGIN),
            lambda steps: approx_fprime(steps, residuals, 1e-5),
            method="lm",
            x_scale=1.0,
            ftol=1e-6,
            max_nfev=MOST_STEPS,
        )
        return replace(at(found.x), jacobian=found.jac)

    def choosing(self, **choices: Any) -> "Solution":
        """Fitted again with these options of its terms."""
        return replace(self, terms=partial(self.terms, **choices)).descended()

    def freeing(self, **search: ArrayLike) -> "Solution":
        """Fitted again with more parameters."""
        return next(valleys(self.signal, self.terms, search, self)).descended()


def valleys(
    signal: Signal, terms: Terms, search: Search, around: Solution | None = None,
    rising: bool = False,
) -> Iterator[Solution]:  # fmt: skip
    """The grid's local minima along its first parameter, deepest first.

    The other parameters of `around` are held. With `rising`, the first term's height is above 0.
    """
    axes = {name: np.unique(np.asarray(values, float)) for name, values in search.items()}
    grid = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    held, scales = ({}, {}) if around is None else (around.values, around.scales)
    costs = _costs(signal, partial(terms, **held), grid, rising)
    rows = costs.reshape(len(costs), -1)
    floor = np.pad(rows.min(axis=1), 1, constant_values=np.inf)
    (lowest,) = np.nonzero((floor[1:-1] <= floor[:-2]) & (floor[1:-1] <= floor[2:]))
    for row in lowest[np.argsort(floor[lowest + 1], kind="stable")]:
        index = row * rows.shape[1] + rows[row].argmin()
        values = {name: float(each.flat[index]) for name, each in grid.items()}
        steps = {name: _step(axes[name], value) for name, value in values.items()}
        yield Solution(signal, terms, {**held, **values}, {**scales, **steps})


def check_enough(signal: Signal, unknowns: int) -> None:
    if (points := len(np.unique(signal.x))) <= unknowns:
        raise FitError(f"The fit needs more than {unknowns} different points, not {points}.")
    if not np.ptp(signal.y):
        raise NoSignalError("The signal does not change at all.")


def _basis(terms: Terms, x: FloatArray, values: Mapping[str, Any]) -> FloatArray:
    """Shape (1 + terms, points), after the axis of the candidates if there is one."""
    with np.errstate(all="ignore"):
        basis = np.stack(np.broadcast_arrays(np.ones(np.shape(x)), *terms(x, **values)), axis=-2)
    # A wild trial step must look bad to the solver, not break it.
    return np.asarray(np.where(np.abs(basis) < 1e30, basis, 0.0))


def _costs(
    signal: Signal, terms: Terms, grid: Mapping[str, FloatArray], rising: bool
) -> FloatArray:
    """χ² at each point of the grid, less a constant."""
    shape, weights = next(iter(grid.values())).shape, signal.weights
    y = (signal.y - np.average(signal.y, weights=weights**2)) * weights
    count, size, costs = int(np.prod(shape)), 1 + VALUES_AT_ONCE // len(y), []
    for start in range(0, count, size):
        some = {name: each.reshape(-1, 1)[start : start + size] for name, each in grid.items()}
        basis = _basis(terms, signal.x, some) * weights
        gram, overlaps = basis @ basis.mT, basis @ y
        ridge = (1e-10 * gram + 1e-100) * np.eye(gram.shape[-1])
        heights = np.linalg.solve(gram + ridge, overlaps[..., None])[..., 0]
        costs.append(-(heights * overlaps).sum(axis=1) * (heights[:, 1] > 0 if rising else 1))
    return np.concatenate(costs).reshape(shape)


def _step(tried: FloatArray, value: float) -> float:
    distances = np.sort(np.abs(tried - value))
    return float(distances[1]) if len(tried) > 1 else abs(value) / 10 or 1.0
