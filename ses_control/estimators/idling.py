"""The qubits' mean detuning from their drives while they idle, from Ramsey fringes."""

from collections.abc import Sequence

import numpy as np

from ses_control.estimators.fringes import Fringes

FAINTEST = 4.0  # standard errors


def mean_detuning(fringes: Sequence[Fringes], waits: Sequence[float]) -> tuple[float, float]:
    """In Hz, with its standard error. `waits` rise, in s, and each unwinds the phase of the next.

    It is the mean phase of the eigenvalues of M(t)·M(0)⁻¹, which stray couplings do not change.
    It is 0 if even the first fringes are too faint.
    """
    first, found = fringes[0], (0.0, 0.0)
    spread = 0.0
    for later, wait in zip(fringes[1:], np.subtract(waits[1:], waits[0]), strict=True):
        is_faint = np.linalg.norm(later.values, -2) < FAINTEST * np.sqrt(later.variance.mean())
        if is_faint or spread * wait > np.pi:
            break
        change = later.values @ np.linalg.pinv(first.values) * np.exp(2j * np.pi * found[0] * wait)
        angles = np.angle(np.linalg.eigvals(change))
        # The phase of a determinant moves by Im Tr(M⁻¹·δM).
        variance = sum(
            each.variance_of_imaginary(np.linalg.pinv(each.values).T[None])[0]
            for each in (first, later)
        )
        per_radian = 1 / (2 * np.pi * wait)
        found = found[0] - angles.mean() * per_radian, np.sqrt(variance) / len(angles) * per_radian
        spread = np.ptp(angles) / wait
    return float(found[0]), float(found[1])
