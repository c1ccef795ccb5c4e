"""Products and quotients of power series, which is what causal filters in cascade are."""

import numpy as np
from scipy.fft import next_fast_len

from ses_control.core.arrays import ComplexArray, FloatArray

# Over the terms that are kept. What wraps around the FFT falls by its cube, and rounding errors
# grow by its inverse: both end near 1e-12.
DAMPING = 1e-4


class Series:
    """Takes series of `length` terms to spectra that multiply and divide, and back."""

    def __init__(self, length: int) -> None:
        self._size = next_fast_len(3 * length, real=True)
        self._weights = DAMPING ** (np.arange(length) / length)

    def spectrum(self, terms: FloatArray) -> ComplexArray:
        return np.fft.rfft(terms * self._weights, self._size)

    def terms(self, spectrum: ComplexArray) -> FloatArray:
        return np.asarray(
            np.fft.irfft(spectrum, self._size)[..., : len(self._weights)] / self._weights
        )
