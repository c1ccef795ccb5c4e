"""Checks of a user's numbers and matrices, whose messages name the element at fault."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_QUBITS

# A difference this small, relative to the largest element, comes from floating-point arithmetic.
_ROUNDING = 1e-12
# Products of larger numbers could overflow.
_HUGE = 1e100


def largest(array: NDArray[Any]) -> tuple[int, ...]:
    """The index of the first element of the greatest magnitude."""
    return tuple(int(i) for i in np.unravel_index(np.abs(array).argmax(), array.shape))


def element(name: str, array: NDArray[Any], index: tuple[int, ...], digits: int = 12) -> str:
    """For instance `K[2,3] = 1.2`, counted from 1."""
    value = array[index] if array[index].imag else array[index].real
    return f"{name}[{','.join(str(i + 1) for i in index)}] = {value:.{digits}g}"


def real_number(value: object, name: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, float | Real) or not math.isfinite(value):
        raise InputError(f"{name} = {value} is not a finite real number.")
    return float(value)


def numbers(values: ArrayLike, name: str) -> NDArray[Any]:
    """Finite numbers in double precision, real or complex as they were given."""
    try:
        array = np.asarray(values)
        array = array.astype(float if array.dtype.kind in "biuf" else complex, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold only numbers, in rows of equal length.") from None
    if not (usable := np.abs(array) <= _HUGE).all():
        index = largest(~usable)
        fault = f"beyond ±{_HUGE:g}" if np.isfinite(array[index]) else "not a finite number"
        raise InputError(f"{element(name, array, index) if index else name} is {fault}.")
    return array


def real(array: NDArray[Any], name: str, remedy: str) -> FloatArray:
    if np.iscomplexobj(array) and _is_significant(array.imag, array):
        raise InputError(f"{element(name, array, largest(array.imag))} is not real. {remedy}")
    return array.real


def check_size(qubits: int, name: str) -> None:
    if not 1 <= qubits <= MAX_QUBITS:
        raise InputError(f"{name} is for {qubits} qubits; the range is 1 to {MAX_QUBITS}.")


def square(values: ArrayLike, name: str) -> NDArray[Any]:
    matrix = numbers(values, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"{name} must be a square matrix, n × n for n qubits, but has shape {matrix.shape}."
        )
    check_size(len(matrix), name)
    return matrix


def real_symmetric(values: ArrayLike, name: str = "A") -> FloatArray:
    remedy = "The chip's couplings are real: give a complex matrix as a hamiltonian or a unitary."
    matrix = real(square(values, name), name, remedy)
    return _mirrored(matrix, name, "symmetric", "equal")


def hermitian(values: ArrayLike, name: str = "H") -> ComplexArray:
    matrix = square(values, name).astype(complex)
    return _mirrored(matrix, name, "Hermitian", "complex conjugates")


def _mirrored(matrix: NDArray[Any], name: str, kind: str, relation: str) -> NDArray[Any]:
    half, mirror = matrix / 2, matrix.conj().T / 2
    if not _is_significant(half - mirror, half):
        return np.asarray(half + mirror)
    i, j = largest(half - mirror)
    first, second = (element(name, matrix, index, digits=14) for index in [(i, j), (j, i)])
    fault = f"{first} must be real" if i == j else f"{first} and {second} must be {relation}"
    raise InputError(f"{name} is not {kind}: {fault}.")


def _is_significant(difference: NDArray[Any], array: NDArray[Any]) -> bool:
    return bool(np.abs(difference).max(initial=0) > _ROUNDING * np.abs(array).max(initial=0))
