"""Fits of offset + amplitude·shape(x), started from a search so that they need no guess."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from ses_control.calibration.routine import Estimate, Fit, FitError, Table
from ses_control.core.arrays import ComplexArray, FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The fall in χ² from a flat line to the fit. Searching noise alone gains up to about 25.
LEAST_SIGNIFICANCE = 50.0


class NoSignalError(FitError):
    """A flat line explains the data about as well as the fit."""


@dataclass(frozen=True, eq=False)
class Signal:
    """A curve to fit. Without `stderr`, the scatter about the fit stands in for it."""

    x: FloatArray
    y: FloatArray
    stderr: FloatArray | None

    @classmethod
    def of(cls, data: Table, x: str) -> "Signal":
        """From a column `signal`, or from mean IQ points along the line that they spread on."""
        if "signal" in data:
            return cls(data[x], data["signal"], data.get("stderr"))
        iq = data["i"] + 1j * data["q"]
        axis = np.exp(0.5j * np.angle(((iq - iq.mean()) ** 2).sum()))
        return cls(data[x], (iq / axis).real, data.get("stderr"))


def mean_iq(iq: ComplexArray) -> dict[str, float]:
    """The columns that `Signal.of` reads, for one qubit's shots. It needs no discriminator."""
    mean = iq.mean(dtype=complex)
    centred = iq - mean
    widest_variance = (np.mean(np.abs(centred) ** 2) + abs(np.mean(centred**2))) / 2
    return {"i": mean.real, "q": mean.imag, "stderr": float(np.sqrt(widest_variance / len(iq)))}


def fit_curve(
    signal: Signal, shape: Callable[..., FloatArray], search: Mapping[str, ArrayLike],
    *, rising: bool = False,
) -> Fit:  # fmt: skip
    """`search` gives, for each parameter of `shape` after x, values to try as a start.

    With `rising`, only starts of positive amplitude count. Misfit widens the standard errors.
    `explained` is the share of the signal's variance, noise aside, that the fit accounts for.
    """
    x, y = signal.x, signal.y
    unknowns = len(search) + 2
    if len(np.unique(x)) <= unknowns:
        raise FitError(
            f"The fit needs more than {unknowns} different points, not {len(np.unique(x))}."
        )
    if not np.ptp(y):
        raise NoSignalError("The signal does not change at all.")
    known = signal.stderr is not None and bool((signal.stderr > 0).all())
    weights = (
        1 / signal.stderr if signal.stderr is not None and known else np.full(len(y), 1 / np.std(y))
    )

    start = _best_start(x, y, weights, shape, search, rising)
    # In units of these, every parameter is of order one, which the numerical derivatives need.
    scales = np.r_[
        np.ptp(y),
        np.ptp(y),
        [_scale(values, at) for values, at in zip(search.values(), start[2:], strict=True)],
    ]

    def curve(at: FloatArray, values: FloatArray, **choices: float) -> FloatArray:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            fitted: FloatArray = values[0] + values[1] * shape(at, *values[2:], **choices)
        # A wild trial step must look bad to the solver, not break it.
        return np.nan_to_num(fitted).clip(-1e30, 1e30)

    solution = least_squares(
        lambda step: (curve(x, start + step * scales) - y) * weights,
        np.zeros(unknowns),
        method="lm",
    )
    values = start + solution.x * scales
    chi2, freedom = 2 * solution.cost, len(x) - unknowns
    flat = float((((y - np.average(y, weights=weights**2)) * weights) ** 2).sum())
    variance = max(1.0, chi2 / freedom) if known else chi2 / freedom
    if flat - chi2 < LEAST_SIGNIFICANCE * (1.0 if known else variance):
        raise NoSignalError("The signal is no clearer than its noise.")
    stderrs = scales * standard_errors(solution.jac, variance)
    explained = min(1.0, (flat - chi2) / max(flat - freedom, 1.0))
    goodness = {"reduced_chi2": chi2 / freedom, "explained": explained} if known else {}
    return Fit(
        {name: Estimate(float(values[i]), float(stderrs[i])) for i, name in enumerate(search, 2)},
        goodness | {"r_squared": 1 - chi2 / flat},
        {"curve": partial(curve, values=values), "offset": values[0], "amplitude": values[1]},
    )


def standard_errors(jacobian: FloatArray, variance: float) -> FloatArray:
    _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
    if not singular[-1] > 1e-10 * singular[0]:
        raise FitError("The data do not determine every parameter. Widen the sweep.")
    return np.asarray(np.sqrt(variance * ((directions / singular[:, None]) ** 2).sum(axis=0)))


def draw_curve(
    axes: "Axes", signal: Signal, fit: Fit | None, label: str, unit: float = 1, **choices: float
) -> None:
    """`choices` are passed on to the shape that was fitted."""
    points = axes.errorbar(
        signal.x / unit,
        signal.y * 1e3,
        None if signal.stderr is None else signal.stderr * 1e3,
        fmt=".",
        ms=4,
        lw=0.7,
    )
    if fit is not None:
        x = np.linspace(signal.x.min(), signal.x.max(), 600)
        y = fit.details["curve"](x, **choices)
        axes.plot(x / unit, y * 1e3, lw=1, alpha=0.7, color=points.lines[0].get_color())
    axes.set(xlabel=label, ylabel="signal (mV)")


def _best_start(
    x: FloatArray, y: FloatArray, weights: FloatArray,
    shape: Callable[..., FloatArray], search: Mapping[str, ArrayLike], rising: bool,
) -> FloatArray:  # fmt: skip
    """Offset and amplitude enter linearly, so each candidate's best pair has a closed form."""
    share = weights**2 / (weights**2).sum()
    candidates = np.array(list(product(*map(np.atleast_1d, search.values()))))
    bases = np.array([shape(x, *candidate) for candidate in candidates.tolist()])
    centred = bases - (bases @ share)[:, None]
    overlaps = centred @ (share * y)
    amplitudes = overlaps / np.maximum(centred**2 @ share, 1e-12)
    explained = np.nan_to_num(amplitudes * overlaps) * (amplitudes > 0 if rising else 1)
    best = int(explained.argmax())
    offset = share @ (y - amplitudes[best] * bases[best])
    return np.concatenate([[offset, amplitudes[best]], candidates[best]])


def _scale(tried: ArrayLike, start: float) -> float:
    """The distance to the next value that was tried."""
    return float(np.sort(np.abs(np.unique(tried) - start))[1])
