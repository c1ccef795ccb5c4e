"""The compiler's input checks. Each returns a clean array, or raises an InputError.

A unitary, state or density matrix within 1e-10 of a valid one passes, and within 0.01 is repaired
with a note. H × time loses digits, so from 1e9 rad a note gives the precision left, and beyond 1e13
rad it is refused.
"""

import warnings
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ses_control.core.arrays import ComplexArray
from ses_control.core.errors import InputError, SesWarning
from ses_control.core.matrices import (
    check_size,
    hermitian,
    largest,
    numbers,
    real_number,
    real_symmetric,
    square,
)

__all__ = [
    "Method",
    "density",
    "hermitian",
    "options",
    "real_symmetric",
    "sample_angle",
    "state",
    "theta",
    "unitary",
]

Method = Literal["auto", "aba", "linear", "optimal", "mesh"]
_METHODS = get_args(Method)

# Input off by less than _SILENT is exact but for floating point. Up to _REPAIRABLE it was typed
# with few decimals, and is repaired with a note. Beyond that it is a mistake.
_EXACT = 1e-13
_SILENT = 1e-10
_REPAIRABLE = 1e-2


def options(method: str, angle: float | None) -> None:
    if method not in _METHODS:
        raise InputError(f"Unknown method {method!r}. Choose one of {', '.join(_METHODS)}.")
    sample_angle(angle)


def sample_angle(angle: float | None) -> None:
    if angle is not None and real_number(angle, "sample_angle") <= 0:
        raise InputError(f"sample_angle = {angle:g} must be above 0.")


def theta(angle: float | None) -> float | None:
    if angle is not None and real_number(angle, "theta") < 0:
        raise InputError(f"theta = {angle:g} must be at least 0.")
    return angle


def unitary(values: ArrayLike, name: str = "U") -> ComplexArray:
    """The nearest unitary. The distance to it is measured in the spectral norm."""
    matrix = square(values, name).astype(complex, copy=False)
    defect = matrix.conj().T @ matrix
    defect.flat[:: len(matrix) + 1] -= 1
    if np.abs(defect).max() < _EXACT:
        return matrix
    left, stretches, right = np.linalg.svd(matrix)
    distance = np.abs(stretches - 1).max()
    if distance > _REPAIRABLE:
        i, j = largest(defect)
        fault = (
            f"column {i + 1} has norm {np.linalg.norm(matrix[:, i]):.4g}, not 1"
            if i == j
            else f"columns {i + 1} and {j + 1} overlap by {abs(defect[i, j]):.3g}, not 0"
        )
        raise InputError(
            f"{name} is not unitary: {fault}. It is {distance:.3g} from the nearest unitary, and "
            f"the limit is {_REPAIRABLE}. Check its elements, or give more decimals."
        )
    if distance > _SILENT:
        _note(f"{name} is {distance:.1e} from the nearest unitary, which is used in its place.")
    return np.asarray(left @ right)


def state(values: ArrayLike, name: str = "psi") -> ComplexArray:
    """The amplitudes, normalised."""
    amplitudes = numbers(values, name).astype(complex)
    if amplitudes.ndim == 2 and 1 in amplitudes.shape:
        amplitudes = amplitudes.ravel()
    if amplitudes.ndim != 1:
        raise InputError(
            f"{name} must be a list of amplitudes, one per qubit, but has shape {amplitudes.shape}."
        )
    check_size(len(amplitudes), name)
    norm = float(np.hypot.reduce(np.abs(amplitudes)))
    _check_normalised(name, "norm", norm)
    return np.asarray(amplitudes / norm)


def density(values: ArrayLike, name: str = "rho") -> ComplexArray:
    """The density matrix with trace 1 and no negative eigenvalue."""
    rho = hermitian(values, name)
    _check_normalised(name, "trace", float(np.trace(rho).real))
    weights, states = np.linalg.eigh(rho)
    negative = -weights[weights < 0].sum()
    if negative > _REPAIRABLE:
        raise InputError(
            f"{name} is not a density matrix: its negative eigenvalues sum to {-negative:.3g}, and "
            f"the limit is -{_REPAIRABLE}. Check its elements, or give more decimals."
        )
    if negative > _SILENT:
        _note(f"{name} has negative eigenvalues that sum to {-negative:.1e}; they are set to 0.")
        rho = (states * np.maximum(weights, 0)) @ states.conj().T
    return np.asarray(rho / np.trace(rho).real)


def _check_normalised(name: str, measure: str, value: float) -> None:
    if abs(value - 1) > _REPAIRABLE:
        remedy = f"Divide it by its {measure}." if value > 0 else "Check its elements."
        raise InputError(
            f"{name} has {measure} {value:.6g}; it must be 1 to within {_REPAIRABLE}. {remedy}"
        )
    if abs(value - 1) > _SILENT:
        _note(f"{name} has a {measure} that is {abs(value - 1):.1e} from 1, and is normalised.")


def _note(message: str) -> None:
    warnings.warn(message, SesWarning, stacklevel=4)
