"""Gradient ascent pulse engineering: the bounded slices that come closest to a goal."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ses_control.core.arrays import BoolArray, ComplexArray, FloatArray

_MAX_ITERATIONS = 400
# The descent gives up when this many iterations leave this share of the infidelity.
_PATIENCE, _STALLED = 20, 0.93


@dataclass(frozen=True, eq=False)
class Goal:
    """Take each column of `inputs` to that of `outputs`, using only the `allowed` elements of K.

    The columns share one global phase, or with `free_phases` have one each.
    """

    inputs: ComplexArray
    outputs: ComplexArray
    allowed: BoolArray
    free_phases: bool = False

    def overlaps(self, wanted: ComplexArray) -> ComplexArray:
        """For each column, from the outputs taken back to the start. Without free phases, equal."""
        overlaps: ComplexArray = np.vecdot(wanted.T, self.inputs.T)
        if not self.free_phases:
            overlaps[:] = overlaps.mean()
        return overlaps

    def infidelity(self, U: ComplexArray) -> float:
        return 1 - float(np.mean(np.abs(self.overlaps(U.conj().T @ self.outputs)) ** 2))


class Sensitivity:
    """How the product U of slices exp(−iA) follows each generator A, all of shape (slices, n, n).

    dU = −i·U·F†·(damping ∘ (Bᵀ·dA·B))·F, where the `bases` B are the eigenvectors of A, and the
    `frames` F lead from the start to that basis in the middle of the slice.
    """

    def __init__(self, generators: FloatArray) -> None:
        angles, self.bases = np.linalg.eigh(generators)
        halves = self.bases * np.exp(-0.5j * angles)[:, None, :]
        unitaries = halves @ halves.mT
        so_far = np.empty((len(generators) + 1, *halves.shape[1:]), complex)
        so_far[0] = np.eye(generators.shape[-1])
        for k, unitary in enumerate(unitaries):
            np.matmul(unitary, so_far[k], out=so_far[k + 1])
        self.product: ComplexArray = so_far[-1]
        self.frames: ComplexArray = halves.mT @ so_far[:-1]
        self.damping = np.sinc((angles[:, :, None] - angles[:, None, :]) / (2 * np.pi))


def infidelity_and_gradient(goal: Goal, generators: FloatArray) -> tuple[float, FloatArray]:
    """The gradient is exact, and with respect to each element of each slice's generator."""
    slices = Sensitivity(generators)
    wanted = slices.product.conj().T @ goal.outputs
    overlaps = goal.overlaps(wanted)
    forward = slices.frames @ (goal.inputs * overlaps.conj() / len(overlaps))
    pull = (forward @ (slices.frames @ wanted).conj().mT).imag
    gradient = slices.bases @ (pull * slices.damping) @ slices.bases.mT
    return 1 - float(np.mean(np.abs(overlaps) ** 2)), -(gradient + gradient.mT)


def descend(
    goal: Goal,
    K: FloatArray,
    thetas: FloatArray,
    enough: float,
    iterations: int = _MAX_ITERATIONS,
) -> tuple[float, FloatArray]:
    """The infidelity reached from the slices (K, θ), and their new K, each element within ±1."""
    from scipy.optimize import Bounds, minimize  # slow to import, and seldom needed

    rows, columns = np.nonzero(np.triu(goal.allowed))
    copies = np.where(rows == columns, 1, 2)
    history: list[float] = []

    def matrices(x: FloatArray) -> FloatArray:
        full = np.zeros(K.shape)
        full[:, rows, columns] = full[:, columns, rows] = x.reshape(len(K), -1)
        return full

    def cost(x: FloatArray) -> tuple[float, FloatArray]:
        infidelity, gradient = infidelity_and_gradient(goal, thetas[:, None, None] * matrices(x))
        return infidelity, (thetas[:, None] * gradient[:, rows, columns] * copies).ravel()

    def stop_when_done(intermediate_result: Any) -> None:
        history.append(now := intermediate_result.fun)
        if now < enough or (len(history) > _PATIENCE and now > _STALLED * history[-_PATIENCE]):
            raise StopIteration

    result = minimize(
        cost,
        K[:, rows, columns].ravel(),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(-1, 1),
        callback=stop_when_done,
        options={"maxiter": iterations, "maxfun": 2 * iterations, "ftol": 0, "gtol": 0},
    )
    return cost(result.x)[0], matrices(result.x)
