"""The search over the free phases of a unitary's eigenvectors.

With U = VΛV†, the two-step form is made of VVᵀ (conjugated) and VΛVᵀ, and the outer steps of ABA
of VVᵀ alone. The phases of V's columns change these but not U. Several choices descend side by
side as one batch, and the worst drop out as they go.

A p-norm stands in for the largest element, so that the cost has gradients.
"""

from collections.abc import Callable

import numpy as np

from ses_control.compiler.logarithm import best_branch
from ses_control.compiler.spectra import eigenvalues_of, rough_eigenvectors, unitary_spectrum
from ses_control.compiler.standard_form import centred
from ses_control.compiler.starts import scattered
from ses_control.core.arrays import ComplexArray, FloatArray

# From a batch of eigenvalues and eigenvectors to their angles θ, and the slopes in the phases.
Cost = Callable[[ComplexArray, ComplexArray, float], tuple[FloatArray, FloatArray]]

# θ is a largest element, so the descent follows a p-norm, whose power rises as its stride falls.
_STRIDES = (0.4, 0.01)
_POWERS = (5, 100)
_MOMENTUM = 0.6
_CUTS = 3
# Up to this many qubits: how many starts, and how many rounds. Counts keep it deterministic.
_EFFORT = {
    3: (12, 20),
    6: (24, 24),
    10: (32, 50),
    16: (32, 80),
    32: (8, 60),
    64: (2, 30),
    127: (1, 12),
}
_LEAST_EFFORT = (1, 3)
_TINY = 1e-30


def search(angles: FloatArray, V: ComplexArray, cost: Cost) -> tuple[FloatArray, ComplexArray]:
    """The angles and eigenvectors of the least cost found.

    They make the same unitary, but for the phases of its rows if the cost has slopes in those.
    """
    n = len(V)
    starts, rounds = next((effort for top, effort in _EFFORT.items() if n <= top), _LEAST_EFFORT)
    values = np.tile(np.exp(-1j * angles), (starts, 1))
    vectors = V * np.exp(1j * _starting_phases(angles, V, starts))[:, None, :]
    least, best = np.inf, (values[0], vectors[0])
    velocity = np.zeros((starts, 1))
    for stride, power, survivors in zip(
        np.geomspace(*_STRIDES, rounds, endpoint=False),
        np.geomspace(*_POWERS, rounds),
        np.geomspace(starts, 1, rounds).round().astype(int),
        strict=True,
    ):
        thetas, slopes = cost(values, vectors, power)
        kept = np.argsort(thetas)[:survivors]
        if thetas[kept[0]] < least:
            least, best = thetas[kept[0]], (values[kept[0]], vectors[kept[0]])
        direction = slopes / np.sqrt((slopes**2).mean(axis=1, keepdims=True) + _TINY)
        velocity = (_MOMENTUM * velocity + (1 - _MOMENTUM) * direction)[kept]
        values, vectors = _turned(values[kept], vectors[kept], -stride * velocity)
    if velocity.shape[1] > n:
        return _made_exact(*best, original=_unitaries(np.exp(-1j * angles), V))
    return angles, best[1]


def outer_steps(_: ComplexArray, V: ComplexArray, power: float) -> tuple[FloatArray, FloatArray]:
    """The cost 2θ_A of ABA."""
    theta, pull = _angle_and_pull(V @ V.mT, V, power)
    return theta, -2 * np.einsum("bii->bi", pull).imag


def two_steps(
    values: ComplexArray, V: ComplexArray, power: float, *, free_rows: bool = False
) -> tuple[FloatArray, FloatArray]:
    """The cost θ₁ + θ₂ of the two-step form. The slopes in the rows' phases come last."""
    columns = values[:, None, :]
    first, first_pull = _angle_and_pull(V @ V.mT, V, power)
    second, second_pull = _angle_and_pull((V * columns) @ V.mT, V, power)
    pull = 2j * (first_pull + second_pull * columns)
    slopes = [np.einsum("bii->bi", pull).real]
    if free_rows:
        # First-order perturbation of the eigenvectors and, on the diagonal, of the eigenvalues.
        gaps = columns - columns.mT
        pull = pull * gaps.conj() / (np.abs(gaps) ** 2 + 1e-6)
        pull += 1j * second_pull * np.eye(V.shape[-1])
        slopes.append(((V.conj() @ (pull * columns)) * V).sum(axis=-1).real)
    return first + second, np.hstack(slopes)


def _starting_phases(angles: FloatArray, V: ComplexArray, starts: int) -> FloatArray:
    """The first makes V as real as it can be, which is best for a nearly symmetric unitary."""
    phases = np.pi / 2 * scattered(starts, len(V))
    phases[0] = angles / 4
    return np.asarray(phases - np.angle((V * V).sum(axis=0)) / 2)


def _angle_and_pull(
    S: ComplexArray, V: ComplexArray, power: float
) -> tuple[FloatArray, ComplexArray]:
    """θ of each S, and N such that dS = V·X·Vᵀ changes the generator's p-norm by Re Σ N∘X."""
    bases = rough_eigenvectors(S, symmetric=True)
    angles = -np.angle(eigenvalues_of(S, bases))
    angles, generators = best_branch(angles, bases, _CUTS if S.shape[-1] <= 32 else 1)
    theta, slope = _angle_and_slope(generators, power)
    damping = np.sinc((angles[:, :, None] - angles[:, None, :]) / (2 * np.pi))
    in_eigenbasis = (bases.mT @ slope @ bases) / np.maximum(damping, 1e-6)
    frame = np.exp(0.5j * angles)[:, :, None] * (bases.mT @ V)
    return theta, 1j * frame.mT @ in_eigenbasis @ frame


def _angle_and_slope(generators: FloatArray, power: float) -> tuple[FloatArray, FloatArray]:
    A = centred(generators)
    theta = np.abs(A).max(axis=(1, 2))
    sizes = np.abs(A) / (theta[:, None, None] + _TINY)
    weights = sizes ** (power - 1)
    slope = np.sign(A) * weights / ((weights * sizes).sum(axis=(1, 2), keepdims=True) + _TINY)
    # The shift c follows the diagonal, so moving all of it gains nothing.
    diagonal = np.einsum("bii->bi", slope)
    shares = np.abs(diagonal) / (np.abs(diagonal).sum(axis=1, keepdims=True) + _TINY)
    diagonal -= shares * diagonal.sum(axis=1, keepdims=True)
    return theta, slope


def _turned(
    values: ComplexArray, V: ComplexArray, change: FloatArray
) -> tuple[ComplexArray, ComplexArray]:
    """Turns the eigenvectors' phases by the first n numbers, and the rows' by any others."""
    n = V.shape[-1]
    turns = np.exp(1j * change)
    V = V * turns[:, None, :n]
    if change.shape[1] == n:
        return values, V
    U = turns[:, n:, None] * _unitaries(values, V)
    moved = _following(V, rough_eigenvectors(U, symmetric=False))
    return eigenvalues_of(U, moved), moved


def _following(old: ComplexArray, new: ComplexArray) -> ComplexArray:
    """The new eigenvectors, each in the place and with the phase of the nearest old one."""
    overlaps = old.conj().mT @ new
    nearest = np.abs(overlaps).argmax(axis=-2, keepdims=True)
    phased = new * np.exp(-1j * np.angle(np.take_along_axis(overlaps, nearest, axis=-2)))
    return np.take_along_axis(phased, np.argsort(nearest), axis=-1)


def _made_exact(
    values: ComplexArray, V: ComplexArray, original: ComplexArray
) -> tuple[FloatArray, ComplexArray]:
    """Keeps the phases that were found, and drops the errors of the rough eigenvectors."""
    rows = np.angle(np.vecdot(original, _unitaries(values, V)))
    U = np.exp(1j * rows)[:, None] * original
    exact = _following(V, unitary_spectrum(U)[1])
    return -np.angle(eigenvalues_of(U, exact)), exact


def _unitaries(values: ComplexArray, V: ComplexArray) -> ComplexArray:
    return (V * values[..., None, :]) @ V.conj().mT
