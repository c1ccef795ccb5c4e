"""The generator of a symmetric unitary, on the branch of the logarithm with the least angle."""

import numpy as np

from ses_control.compiler.spectra import symmetric_spectrum
from ses_control.compiler.standard_form import angle
from ses_control.core.arrays import ComplexArray, FloatArray

_TURN = 2 * np.pi
# Eigenvalues closer than this are one eigenvalue, and no cut goes between them.
_DEGENERATE = 1e-9
# Multiplications to spend on comparing cuts. It covers all n of them up to n = 45.
_WORK = 2**22


def logarithm(S: ComplexArray) -> FloatArray:
    """A real symmetric A with exp(−iA) = S."""
    return shortest_generator(*symmetric_spectrum(S))[1]


def shortest_generator(angles: FloatArray, basis: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The angles moved by whole turns to shorten basis·diag(angles)·basisᵀ, and that matrix."""
    cuts = max(1, _WORK // len(angles) ** 3)
    moved, generators = best_branch(angles[None], basis[None], cuts)
    return moved[0], generators[0]


def best_branch(angles: FloatArray, bases: FloatArray, cuts: int) -> tuple[FloatArray, FloatArray]:
    """The angles and generators of a batch, each on the best of its most promising `cuts`.

    The branch cut can lie in any of the n gaps between eigenvalues. A generator's diagonal and
    its norm are cheap to get for all of them, and tell which few are worth building.
    """
    batch, n = angles.shape
    wrapped = angles % _TURN
    ordered = np.sort(wrapped)
    branches = wrapped[:, None, :] + _TURN * (wrapped[:, None, :] < ordered[:, :, None])
    diagonals = branches @ (bases**2).mT
    couplings = np.sqrt(np.abs((branches**2 - diagonals**2).sum(axis=-1))) / n
    estimates = np.ptp(diagonals, axis=-1) / 2 + 3 * couplings
    gaps = np.diff(ordered, prepend=ordered[:, -1:] - _TURN)
    estimates[gaps < _DEGENERATE] = np.inf

    rows = np.arange(batch)
    tried = np.argsort(estimates)[:, :cuts]
    branches = branches[rows[:, None], tried]
    generators = (bases[:, None] * branches[:, :, None, :]) @ bases.mT[:, None]
    allowed = np.isfinite(estimates[rows[:, None], tried])
    best = np.where(allowed, angle(generators), np.inf).argmin(axis=1)
    return branches[rows, best], generators[rows, best]
