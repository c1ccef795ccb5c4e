"""H(t), given as samples or a function, as a fine sequence of generators with a known error."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ses_control.compiler.slices import check_slice_count, exponentials
from ses_control.compiler.standard_form import centred
from ses_control.compiler.starts import scattered
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError
from ses_control.core.matrices import element, numbers, real, real_symmetric

Hamiltonian = Callable[[FloatArray], FloatArray]

_FIRST_INTERVALS = 80
# An interval around a jump in H converges slowly, so none gets a smaller share of the error.
_LEAST_SHARE = 1e-5
# Halving leaves a sixteenth of the error where H is smooth. Count on a quarter.
_HALVING_GAIN = 4
# Weights of H at the start, middle and end of an interval in its first and second generator.
_MAGNUS = np.array([[3, 4, -1], [-1, 4, 3]]) / 12


def as_function(
    H: ArrayLike | Callable[[float], ArrayLike], times: ArrayLike
) -> tuple[Hamiltonian, FloatArray]:
    """H checked and for many times at once, and the first times to look at."""
    edges = _checked_times(times)
    if not callable(H):
        return _interpolated(H, edges), edges
    # An uneven grid, so that no periodic H looks constant on it.
    inner = np.arange(1, _FIRST_INTERVALS) + 0.25 * scattered(_FIRST_INTERVALS - 1)
    edges = np.union1d(edges, edges[0] + np.ptp(edges) * inner / _FIRST_INTERVALS)
    return _called(H, float(edges[0]), float(edges[-1])), edges


def pair_unitaries(pairs: FloatArray) -> ComplexArray:
    return exponentials(pairs[:, 1]) @ exponentials(pairs[:, 0])


def distance(U: ComplexArray, V: ComplexArray) -> FloatArray:
    """Up to a global phase, for one or many. Its square bounds the process infidelity."""
    phase = np.angle((V.conj() * U).sum(axis=(-2, -1), keepdims=True))
    return np.asarray(
        np.linalg.norm(U - np.exp(1j * phase) * V, axis=(-2, -1)) / U.shape[-1] ** 0.5
    )


def fine_generators(H: Hamiltonian, edges: FloatArray, error: float) -> FloatArray:
    """Generators in time order, whose product is within about `error` of the evolution.

    Each interval is halved until that changes its unitary by less than its share of `error`.
    """
    starts, widths = edges[:-1], np.diff(edges)
    n = H(edges[:1]).shape[-1]
    check_slice_count(4 * len(starts), n)
    nodes = _at(H, starts, widths, [0, 0.5, 1])
    done_starts: list[FloatArray] = []
    done: list[FloatArray] = []
    while len(starts):
        check_slice_count(4 * len(starts) + 2 * sum(map(len, done)), n)
        whole = pair_unitaries(_pairs(nodes, widths))
        five = np.insert(nodes, [1, 2], _at(H, starts, widths, [0.25, 0.75]), axis=1)
        nodes = np.concatenate([five[:, :3], five[:, 2:]])
        allowed = _HALVING_GAIN * error * np.maximum(widths / np.ptp(edges), _LEAST_SHARE)
        starts, widths = np.concatenate([starts, starts + widths / 2]), np.tile(widths / 2, 2)
        pairs = _pairs(nodes, widths)
        early, late = np.split(pair_unitaries(pairs), 2)
        good = np.tile(distance(late @ early, whole) < allowed, 2)
        done_starts.append(starts[good])
        done.append(pairs[good])
        starts, widths, nodes = starts[~good], widths[~good], nodes[~good]
    in_order = np.concatenate(done)[np.argsort(np.concatenate(done_starts))]
    return in_order.reshape(-1, n, n)


def _at(H: Hamiltonian, starts: FloatArray, widths: FloatArray, where: list[float]) -> FloatArray:
    return np.stack([centred(H(starts + fraction * widths)) for fraction in where], axis=1)


def _pairs(nodes: FloatArray, widths: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("pq,kqij->kpij", _MAGNUS, nodes) * widths[:, None, None, None])


def _checked_times(values: ArrayLike) -> FloatArray:
    times = real(numbers(values, "times"), "times", "Give real times.")
    if times.ndim != 1 or len(times) < 2:
        raise InputError(
            f"times must list at least a start and a stop, but has shape {times.shape}."
        )
    if (stuck := np.flatnonzero(np.diff(times) <= 0)).size:
        earlier, later = (element("times", times, (int(stuck[0]) + k,)) for k in (0, 1))
        raise InputError(f"times must increase, but {later} follows {earlier}.")
    return times


def _interpolated(values: ArrayLike, times: FloatArray) -> Hamiltonian:
    given = numbers(values, "H")
    if given.ndim != 3 or len(given) != len(times):
        raise InputError(
            f"H must hold one matrix for each time, in shape ({len(times)}, n, n), "
            f"but has shape {given.shape}."
        )
    samples = np.array([_checked(H, t) for H, t in zip(given, times, strict=True)])

    def at(t: FloatArray) -> FloatArray:
        position = np.interp(t, times, np.arange(len(times)))
        before = np.minimum(position.astype(int), len(times) - 2)
        late = (position - before)[:, None, None]
        return np.asarray((1 - late) * samples[before] + late * samples[before + 1])

    return at


def _called(function: Callable[[float], ArrayLike], start: float, stop: float) -> Hamiltonian:
    size = len(_checked(function(start), start))

    def one(t: float) -> FloatArray:
        H = _checked(function(t), t)
        if len(H) != size:
            raise InputError(
                f"H(t={t:g}) is {len(H)} × {len(H)}, but H(t={start:g}) is {size} × {size}."
            )
        return H

    # Rounding must not take t past the stop, where the function may be undefined.
    return lambda times: np.array([one(min(t, stop)) for t in times.tolist()])


def _checked(H: ArrayLike, t: float) -> FloatArray:
    return real_symmetric(H, f"H(t={t:g})")
