"""A function H(t) as samples, so that an experiment is plain data and can be stored."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_MATRIX_VALUES
from ses_control.core.matrices import numbers, real_symmetric

TOLERANCE = 1e-4  # rad: the integral of the largest element's distance from the straight lines
_FIRST_INTERVALS = 200
_MOST_SAMPLES = 100_000
# Off centre, so that a periodic H cannot hide between evenly spaced samples.
_PROBE = 0.45


def sample_function(
    function: Callable[[float], ArrayLike], times: ArrayLike, radians: float = 1.0
) -> tuple[list[float], FloatArray]:
    """Times, the given ones among them, between which H is straight; and H at each.

    `radians` is the angle of one unit of H over one unit of time.
    """
    given = numbers(times, "times")
    if given.ndim != 1 or len(given) < 2 or np.iscomplexobj(given) or np.diff(given).min() <= 0:
        raise InputError("A function H(t) needs rising times, at least [start, end]. Give them.")
    pieces = -(-_FIRST_INTERVALS // (len(given) - 1))
    knots = np.linspace(given[:-1], given[1:], pieces, endpoint=False).T.ravel()
    samples: dict[float, FloatArray] = {}

    def sample(time: float) -> FloatArray:
        if time not in samples:
            samples[time] = matrix = real_symmetric(function(time), f"H({time:g})")
            if matrix.shape != next(iter(samples.values())).shape:
                raise InputError(f"H(t) changes its size at t = {time:g}. Keep it the same.")
            if len(samples) > min(_MOST_SAMPLES, MAX_MATRIX_VALUES // matrix.size):
                raise InputError(
                    f"H(t) cannot be followed with {len(samples) - 1:,} samples. Shorten the time."
                )
        return samples[time]

    def error(start: float, end: float) -> float:
        line = (1 - _PROBE) * sample(start) + _PROBE * sample(end)
        return float(abs(sample(start + _PROBE * (end - start)) - line).max() * (end - start))

    knots = np.append(knots, given[-1])
    while True:
        errors = radians * np.array(list(map(error, knots[:-1].tolist(), knots[1:].tolist())))
        if errors.sum() <= TOLERANCE:
            return knots.tolist(), np.array([samples[time] for time in knots.tolist()])
        rough = errors > TOLERANCE / len(errors)
        finer = np.union1d(knots, (knots[:-1] + _PROBE * np.diff(knots))[rough])
        if len(finer) == len(knots):
            raise InputError("H(t) jumps too sharply to be followed. Split the step at the jump.")
        knots = finer
