"""Resonances in a feedline's response, be they dips, peaks or turns of the phase."""

import numpy as np

from ses_control.core.arrays import ComplexArray, FloatArray

BASELINE_SPAN = 24e6  # over which a feedline's own response is level
SEEN = 7.0  # standard errors
WEAKEST = 0.25  # of the clearest resonance; below that lie ripples and flanks
WIDTHS = (1.0, 2.5, 6.0)  # of a resonance, in steps of the scan


def unwound(iq: ComplexArray) -> ComplexArray:
    """Without the phase that a cable's delay winds up along the last axis, of equal steps."""
    steps = (iq[..., 1:] * iq[..., :-1].conj()).ravel()
    rough = np.angle(steps.sum())
    turn = rough + np.median(np.angle(steps * np.exp(-1j * rough)))
    return np.asarray(iq * np.exp(-1j * turn * np.arange(iq.shape[-1])))


def departure(frequencies: FloatArray, iq: ComplexArray) -> FloatArray:
    """How far a long scan lies from its own running median."""
    from scipy.ndimage import median_filter  # slow to import, and `ses fit` never needs it

    level = unwound(iq)
    size = 1 + 2 * round(BASELINE_SPAN / 2 / np.median(np.diff(frequencies)))
    real, imaginary = (median_filter(x, size, mode="mirror") for x in (level.real, level.imag))
    return np.asarray(np.abs(level - real - 1j * imaginary))


def find_resonances(frequencies: FloatArray, iq: ComplexArray, stderr: float) -> FloatArray:
    from scipy.signal import find_peaks

    away = departure(frequencies, iq)
    least = max(SEEN * stderr, WEAKEST * away.max())
    peaks, _ = find_peaks(away, height=least, prominence=0.6 * least)
    near = peaks[:, None] + np.arange(-1, 2)
    return np.asarray((frequencies[near] * away[near] ** 4).sum(1) / (away[near] ** 4).sum(1))


def centres(frequencies: FloatArray, iq: ComplexArray) -> tuple[FloatArray, FloatArray]:
    """In each row of short scans (rows, frequencies), the resonance and its strength in volts.

    A row is matched with b/(1 ± 2i(f − centre)/width) on a curved baseline, for any complex b.
    """
    steps = np.arange(len(frequencies))
    tried = np.arange(0, steps[-1], 0.05)
    baseline, _ = np.linalg.qr(np.vander(np.linspace(-1, 1, len(steps)), 3))
    widths = np.r_[WIDTHS, np.negative(WIDTHS)][:, None, None]
    shapes = 1 / (1 + 2j * (steps - tried[:, None]) / widths)  # (widths, tried, frequencies)
    shapes -= shapes @ baseline @ baseline.T
    shapes /= np.linalg.norm(shapes, axis=-1, keepdims=True)
    matches = np.abs(shapes.conj() @ unwound(iq).T)
    best = matches[(matches.max(axis=1) ** 2).sum(axis=1).argmax()]  # all rows have one width
    return np.interp(tried[best.argmax(axis=0)], steps, frequencies), best.max(axis=0)
