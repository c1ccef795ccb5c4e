"""Correcting the samples until the device model gives the wanted unitary.

Predistortion leaves edges about a sample wide, where neighbouring steps overlap and the transfer
curves bend. Each round measures that error through the model, and cancels it to first order with
the smallest change of the samples.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.sparse.linalg import LinearOperator, lsqr

from ses_control.core.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ses_control.core.fidelity import process_infidelity
from ses_control.device import Device
from ses_control.dynamics import unitary_path
from ses_control.sequencer.compensation import compensate, felt_hertz
from ses_control.sequencer.schedule import Schedule, hamiltonians
from ses_control.values.graph import Graph

GOOD_ENOUGH = 1e-6
MOST_ROUNDS = 10
MOST_FREE_SAMPLES = 256
DAMPING = 0.03  # keeps a round from chasing errors that the samples can barely reach


@dataclass(frozen=True, eq=False)
class Refined:
    """Corrected samples, with the model's infidelity and largest element for them."""

    hertz: FloatArray
    infidelity: float
    peak: float


def refine(
    schedule: Schedule, device: Device, guard: int, bound: float, rounds: int = MOST_ROUNDS
) -> Refined:
    """The best samples within ±`bound` Hz, judged from `guard` samples before to as many after."""
    rate = schedule.sample_rate
    scheduled = np.where(device.usable[:, None], schedule.hertz, 0)
    path = unitary_path(hamiltonians(np.repeat(scheduled, 2, axis=1), device.graph), 0.5 / rate)
    target, free = path[-1], _free_samples(scheduled)
    midpoints = path[1::2][free]

    def judged(hertz: FloatArray) -> tuple[Refined, ComplexArray]:
        burst = compensate(hertz, device, rate, guard)
        felt, dt = felt_hertz(burst, device, rate, -guard, schedule.samples + guard)
        actual = unitary_path(hamiltonians(felt, device.graph), dt)[-1]
        return Refined(hertz, process_infidelity(actual, target), np.abs(felt).max()), actual

    best, actual = judged(scheduled)
    for _ in range(rounds):
        if best.infidelity < GOOD_ENOUGH:
            break
        hertz = best.hertz.copy()
        movable = device.usable[:, None] & (np.abs(hertz[:, free]) < bound)
        angles = _smallest_change(
            device.graph, midpoints, movable, _generator(target.conj().T @ actual)
        )
        hertz[:, free] = np.clip(hertz[:, free] - angles * rate / (2 * np.pi), -bound, bound)
        trial, actual = judged(hertz)
        if trial.infidelity >= best.infidelity:
            break
        best = trial
    return best


def _free_samples(hertz: FloatArray) -> IntArray:
    """All of them; of a long program, those around its largest jumps, where the errors arise."""
    jumps = np.abs(np.diff(hertz, prepend=0, append=0)).max(axis=0)
    nearby = maximum_filter1d(jumps[:-1] + jumps[1:], 17)
    return np.argsort(-nearby, kind="stable")[:MOST_FREE_SAMPLES]


def _generator(error: ComplexArray) -> ComplexArray:
    """The Hermitian E of a unitary close to exp(−iE), its global phase taken out."""
    error = error * np.exp(-1j * np.angle(np.trace(error)))
    return np.asarray(0.5j * (error - error.conj().T))


def _smallest_change(
    graph: Graph, midpoints: ComplexArray, movable: BoolArray, error: ComplexArray
) -> FloatArray:
    """Angles (lines, samples) whose matrices X give Σ U†XU = error, U at each sample's middle."""
    size = len(error)
    adjoints = midpoints.conj().swapaxes(1, 2)
    # An element off the diagonal appears twice in its matrix.
    multiplicity = graph.to_lines(2 - np.eye(size))

    def effect(angles: FloatArray) -> FloatArray:
        change = graph.to_matrices(angles.reshape(movable.T.shape) * movable.T)
        return np.asarray((adjoints @ change @ midpoints).sum(axis=0).view(float).ravel())

    def transposed(parts: FloatArray) -> FloatArray:
        matrix = np.ascontiguousarray(parts).view(complex).reshape(size, size)
        seen = (midpoints @ ((matrix + matrix.conj().T) / 2) @ adjoints).real
        return np.asarray((graph.to_lines(seen) * multiplicity * movable.T).ravel())

    operator = LinearOperator((2 * size**2, movable.size), effect, transposed, dtype=float)
    angles = lsqr(operator, error.view(float).ravel(), damp=DAMPING, btol=0.01, iter_lim=60)[0]
    return np.asarray(angles.reshape(movable.T.shape).T)
