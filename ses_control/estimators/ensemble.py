"""Averages over the draws of an ensemble."""

import numpy as np

from ses_control.core.arrays import FloatArray


def mean_and_stderr(values: FloatArray, axis: int) -> tuple[FloatArray, FloatArray]:
    """Over the draws that are not NaN. Their scatter holds the shot noise too.

    One draw has no standard error, and none has no mean: those are NaN.
    """
    draws = (~np.isnan(values)).sum(axis, keepdims=True)
    with np.errstate(invalid="ignore"):
        mean = np.nansum(values, axis, keepdims=True) / draws
        variance = np.nansum((values - mean) ** 2, axis, keepdims=True) / (draws * (draws - 1))
    return mean.squeeze(axis), np.sqrt(variance).squeeze(axis)
