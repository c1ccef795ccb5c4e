"""The Schrödinger equation."""

import numpy as np
from numpy.typing import ArrayLike

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError
from ses_control.dynamics import kernels


def propagate(hamiltonians: ArrayLike, dt: ArrayLike, state: ArrayLike) -> ComplexArray:
    """The state after each Hamiltonian has acted in turn for `dt` seconds.

    `hamiltonians` are real symmetric, in rad/s, of shape (..., T, n, n). `dt` is one duration or
    T of them. `state` has shape (..., n); its leading axes broadcast against the Hamiltonians'.
    """
    stack = _checked_hamiltonians(hamiltonians)
    cells, size = stack.shape[-3:-1]
    durations, start = np.asarray(dt, float), np.asarray(state, complex)
    if durations.shape not in ((), (cells,)):
        raise InputError(f"dt must be a number or have shape ({cells},), got {durations.shape}.")
    if not (np.isfinite(durations).all() and np.isfinite(start).all()):
        raise InputError("dt and state must be finite.")
    try:
        batch = np.broadcast_shapes(stack.shape[:-3], start.shape[:-1])
    except ValueError:
        batch = None
    if batch is None or start.shape[-1:] != (size,):
        wanted = (*stack.shape[:-3], size)
        raise InputError(f"state must have shape ({size},) or {wanted}, got {start.shape}.")
    states = np.array(np.broadcast_to(start, (*batch, size)), order="C")
    flat = states.reshape(-1, size)
    stack = np.broadcast_to(stack, (*batch, cells, size, size)).reshape(
        len(flat), cells, size, size
    )
    kernels.evolve_vectors(_read_only(stack), np.full(cells, durations), flat)
    return states


def unitary_path(hamiltonians: FloatArray, dt: float | FloatArray) -> ComplexArray:
    """The evolution up to each of the T + 1 edges of the cells, from the identity on."""
    cells, size, _ = hamiltonians.shape
    path = np.empty((cells + 1, size, size), complex)
    path[0] = np.eye(size)
    kernels.accumulate_unitaries(
        np.ascontiguousarray(hamiltonians), np.full(cells, dt, float), path
    )
    return path


def _checked_hamiltonians(hamiltonians: ArrayLike) -> FloatArray:
    stack = np.asarray(hamiltonians)
    if stack.ndim < 3 or stack.shape[-1] != stack.shape[-2] or stack.shape[-1] == 0:
        raise InputError(f"hamiltonians must have shape (..., T, n, n), got {stack.shape}.")
    if np.iscomplexobj(stack) and stack.imag.any():
        raise InputError("hamiltonians must be real. Compile a complex one into a program first.")
    real = _read_only(stack.real)
    matrix, row, column = kernels.first_flaw(real.reshape(-1, *real.shape[-2:]))
    if matrix >= 0:
        where = tuple(map(int, np.unravel_index(matrix, real.shape[:-2])))
        raise InputError(
            f"hamiltonians must be finite and symmetric, but element {[*where, row, column]} is "
            f"{real[*where, row, column]:g} and its mirror is {real[*where, column, row]:g}."
        )
    return real


def _read_only(values: FloatArray) -> FloatArray:
    """One layout for every caller, because each other layout would be compiled anew."""
    view = np.ascontiguousarray(values, float).view()
    view.flags.writeable = False
    return view
