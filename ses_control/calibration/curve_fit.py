"""Fits of offset + amplitude·shape(x), started from a search so that they need no guess."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ses_control.calibration.fits.conclusion import objecting, plain_fit
from ses_control.calibration.fits.evidence import check_significant, contenders, flat, rivals
from ses_control.calibration.fits.signal import Signal
from ses_control.calibration.fits.solution import NoSignalError, check_enough, valleys
from ses_control.calibration.routine import Fit, FitError
from ses_control.core.arrays import ComplexArray, FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["NoSignalError", "Signal", "draw_curve", "fit_curve", "mean_iq", "standard_errors"]


def mean_iq(iq: ComplexArray) -> dict[str, float]:
    """The columns that `Signal.of` reads, for one qubit's shots. It needs no discriminator."""
    mean = iq.mean(dtype=complex)
    centred = iq - mean
    widest_variance = (np.mean(np.abs(centred) ** 2) + abs(np.mean(centred**2))) / 2
    return {"i": mean.real, "q": mean.imag, "stderr": float(np.sqrt(widest_variance / len(iq)))}


def fit_curve(
    signal: Signal, shape: Callable[..., FloatArray], search: Mapping[str, ArrayLike],
    *, rising: bool = False, periodic: bool = False,
) -> Fit:  # fmt: skip
    """`search` gives, for each parameter of `shape` after x, values to try as a start.

    With `rising`, only starts of positive amplitude count. With `periodic`, the fit has an
    objection if a distant value of the first parameter fits about as well. Misfit widens the
    standard errors. `explained` is the share of the signal's variance, noise aside, that the fit
    accounts for.
    """
    check_enough(signal, len(search) + 2)

    def terms(x: FloatArray, **given: Any) -> list[FloatArray]:
        values = [given.pop(name) for name in search]
        if not np.ndim(values[0]):
            return [shape(x, *values, **given)]
        return [np.array([shape(x, *candidate) for candidate in np.hstack(values).tolist()])]

    starts, name = valleys(signal, terms, search, rising=rising), next(iter(search))
    best, *others = contenders(starts, name) if periodic else [next(starts).descended()]
    check_significant(best, flat(best), len(signal.x), wary=False)
    assert best.jacobian is not None
    standard_errors(best.jacobian, 1.0)
    if close := rivals(best, others, name):
        both = " and ".join(f"{each.values[name]:.4g}" for each in (best, close[0]))
        return objecting(plain_fit(best), f"A {name} of {both} fit about as well.")
    return plain_fit(best)


def standard_errors(jacobian: FloatArray, variance: float) -> FloatArray:
    _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
    if not singular[-1] > 1e-10 * singular[0]:
        raise FitError("The data do not determine every parameter. Widen the sweep.")
    return np.asarray(np.sqrt(variance * ((directions / singular[:, None]) ** 2).sum(axis=0)))


def draw_curve(
    axes: "Axes", signal: Signal, fit: Fit | None, label: str, unit: float = 1, **choices: float
) -> None:
    """`choices` are passed on to the shape that was fitted."""
    if fit is not None and not choices:
        signal = fit.details.get("signal", signal)  # along the direction that was fitted
    points = axes.errorbar(
        signal.x / unit,
        signal.y * 1e3,
        None if signal.stderr is None else signal.stderr * 1e3,
        fmt=".",
        ms=4,
        lw=0.7,
    )
    if fit is not None:
        low, high = fit.details.get("ends", (signal.x.min(), signal.x.max()))
        x = np.linspace(low, high, max(600, 4 * len(signal.x)))
        y = fit.details["curve"](x, **choices)
        axes.plot(x / unit, y * 1e3, lw=1, alpha=0.7, color=points.lines[0].get_color())
    axes.set(xlabel=label, ylabel="signal (mV)")
