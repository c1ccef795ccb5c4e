"""Generators that the chip can play as they are: A − cI = θK, with K within its reach.

A qubit's sign is free, since S·A·S with S = diag(±1) is the same physics under other names. Each
function takes a stack (m, n, n) of generators that share one θ and one S.
"""

import math
from collections.abc import Iterable

import numpy as np

from ses_control.compiler.spectra import ROUNDING
from ses_control.core.arrays import FloatArray
from ses_control.values.reach import Reach

# Urgency, two qubits, and the product of their signs.
Wish = tuple[float, int, int, int]

# Relative to the largest element: what counts as 0, and how far a fixed coupler may be missed.
_NEGLIGIBLE = 1e-14
_SLACK = 1e-11


def fitted(
    A: FloatArray, reach: Reach, wanted: float | None = None
) -> tuple[FloatArray, float] | None:
    """The stack of K, and the θ that fits and is nearest to `wanted`, or else the least."""
    A = _cleaned(A)
    lows, highs = _coupler_angles(A, reach)
    least = max(float(lows.max()), _detuning_angle(A, reach))
    if math.isinf(least) or least > highs.min() * (1 + _SLACK):
        return None
    theta = max(least, min(wanted or 0.0, float(highs.min())))
    if theta == 0:
        return np.zeros(A.shape), 0.0
    return within(A / theta, reach), theta


def within(K: FloatArray, reach: Reach) -> FloatArray:
    """Each K with its diagonal shifted to the middle of its bounds, and then held within them."""
    K = K.copy()
    diagonal = np.einsum("mii->mi", K)
    if reach.alive.any():
        most = (diagonal - reach.lower.diagonal())[:, reach.alive].min(axis=1)
        fewest = (diagonal - reach.upper.diagonal())[:, reach.alive].max(axis=1)
        diagonal -= (most + fewest)[:, None] / 2
    return np.clip(K, reach.lower, reach.upper)


def wishes(A: FloatArray, reach: Reach, wanted: float | None = None) -> list[Wish]:
    """The relative signs that A needs to fit at its best; none if no signs make it fit."""
    A = _cleaned(A)
    kept, flipped = (_coupler_angles(sign * A, reach)[0] for sign in (1, -1))
    enough = max(float(np.minimum(kept, flipped).max()), _detuning_angle(A, reach), wanted or 0.0)
    urgency = np.triu(np.maximum(kept, flipped), 1)
    found = [
        (float(urgency[i, j]) / enough, i, j, 1 if kept[i, j] <= flipped[i, j] else -1)
        for i, j in np.argwhere(urgency > enough * (1 + _SLACK)).tolist()
    ]
    signs = signs_for(found, reach.size)
    return found if found and fitted(A * np.outer(signs, signs), reach, wanted) else []


def signs_for(wished: Iterable[Wish], size: int) -> FloatArray:
    """Grants the most urgent first, and of equals the earliest. Each group's first qubit is +1."""
    signs, groups = np.ones(size), np.arange(size)
    for _, i, j, product in sorted(wished, key=lambda wish: -wish[0]):
        if groups[i] != groups[j]:
            stays, joins = sorted((groups[i], groups[j]))
            signs[groups == joins] *= product * signs[i] * signs[j]
            groups[groups == joins] = stays
    return signs


def _cleaned(A: FloatArray) -> FloatArray:
    couplings = np.abs(A) * (1 - np.eye(A.shape[-1]))
    return np.where((couplings > 0) & (couplings < _NEGLIGIBLE * couplings.max()), 0, A)


def _coupler_angles(A: FloatArray, reach: Reach) -> tuple[FloatArray, FloatArray]:
    """For each pair, the least and the greatest θ with lower·θ ≤ A ≤ upper·θ."""
    sizes = np.abs(A)
    far = np.where(A > 0, reach.upper, -reach.lower)
    near = np.where(A > 0, reach.lower, np.where(A < 0, -reach.upper, np.abs(reach.rest)))
    lows = np.divide(sizes, far, out=np.where(sizes > 0, np.inf, 0), where=far > 0).max(axis=0)
    highs = np.divide(sizes, near, out=np.full(A.shape, np.inf), where=near > 0).min(axis=0)
    np.fill_diagonal(lows, 0)
    np.fill_diagonal(highs, np.inf)
    return lows, highs


def _detuning_angle(A: FloatArray, reach: Reach) -> float:
    """The least θ at which one shift c brings the diagonal within its bounds."""
    diagonal = np.einsum("mii->mi", A)[:, reach.alive]
    apart = (diagonal[:, :, None] - diagonal[:, None, :]).max(axis=0)
    apart[apart <= ROUNDING * np.abs(A).max()] = 0
    room = reach.upper.diagonal()[reach.alive, None] - reach.lower.diagonal()[reach.alive]
    angles = np.divide(apart, room, out=np.where(apart > 0, np.inf, 0), where=room > 0)
    return float(angles.max(initial=0))
