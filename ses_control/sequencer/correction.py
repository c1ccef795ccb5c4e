"""The smallest change of the controls that cancels an error to first order.

A change X(t) of the Hamiltonian adds Σ U(t)†·X(t)·U(t)·dt to the generator of the error, with U the
evolution so far. A course may be cut into sections, each of which has to cancel its own error.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import schur
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, lsqr

from ses_control.core.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ses_control.sequencer.course import Course

FRAME_WEIGHT = 3.0  # a frame costs nothing on the chip, so it moves more readily than a sample
MOST_PASSES = 3
MOST_ITERATIONS = 50


def generator(error: ComplexArray) -> ComplexArray:
    """The Hermitian E of a unitary exp(−iE), its global phase taken out."""
    trace = np.trace(error)
    error = error * np.exp(-1j * np.angle(trace))
    if abs(trace) > 0.99 * len(error):
        return np.asarray(0.5j * (error - error.conj().T))
    triangle, vectors = schur(error, output="complex")
    return np.asarray((vectors * -np.angle(triangle.diagonal())) @ vectors.conj().T)


@dataclass(frozen=True, eq=False)
class Freedom:
    """Which samples of a course's controls are `free`, and the `share` of each range they may use.

    `cuts` count samples of the controls, and end every section but the last.
    """

    course: Course
    free: IntArray
    share: float
    cuts: IntArray

    @cached_property
    def reached(self) -> IntArray:
        """The samples of the course's hertz that the free controls act in."""
        return np.unique(self.free[:, None] + np.arange(len(self.course.edge)))

    def corrected(
        self, course: Course, path: ComplexArray, errors: ComplexArray, damping: float
    ) -> Course:
        """`path` has U in each `reached` sample and at the end; `errors` each section's E."""
        plant = course.plant
        per_hertz = 2 * np.pi / plant.sample_rate
        # The two frames count as samples of their own, before and after the others.
        framed = np.where(plant.device.usable & ~plant.is_coupler & plant.has_trips, np.inf, 0)
        lower, upper = (
            np.vstack(
                [
                    sign * framed,
                    per_hertz * (bound - course.controls[:, self.free]).T,
                    sign * framed,
                ]
            )
            for sign, bound in zip((-1, 1), course.bounds(self.free, self.share), strict=True)
        )
        effect = _Effect(self, np.concatenate([np.eye(path.shape[1])[None], path]))
        angles = _solve_within(effect, -errors, np.minimum(lower, 0), np.maximum(upper, 0), damping)
        controls = course.controls.copy()
        controls[:, self.free] += angles[1:-1].T / per_hertz
        frames = course.frames - FRAME_WEIGHT * angles[[0, -1], : plant.device.size]
        return replace(course, controls=controls, frames=frames)

    @cached_property
    def spreading(self) -> csr_array:
        """From the frames and the free controls to the frames and the samples `reached`."""
        edge, count = self.course.edge, len(self.free)
        rows = 1 + np.searchsorted(self.reached, self.free[:, None] + np.arange(len(edge)))
        values = np.r_[FRAME_WEIGHT, np.tile(edge, count), FRAME_WEIGHT]
        columns = np.r_[0, np.repeat(np.arange(1, count + 1), len(edge)), count + 1]
        return csr_array((values, (np.r_[0, rows.ravel(), len(self.reached) + 1], columns)))

    @cached_property
    def sections(self) -> IntArray:
        """Of the frames and each sample `reached`."""
        cuts = self.cuts + len(self.course.edge) // 2
        return np.hstack([0, np.searchsorted(cuts, self.reached, side="right"), len(cuts)])


class _Effect:
    """Angles (samples, lines) to each section's E (sections, n, n), and the transpose.

    Single precision is ample for a step that the next round checks, and twice as fast.
    """

    def __init__(self, freedom: Freedom, path: ComplexArray) -> None:
        plant = freedom.course.plant
        self._graph, self._spreading = plant.device.graph, freedom.spreading
        self._gathering, self._sections = self._spreading.T.tocsr(), freedom.sections
        self._path = np.zeros((len(path), self._graph.size, path.shape[1]), np.complex64)
        self._path[:, plant.alive] = path
        self._adjoints = np.ascontiguousarray(self._path.conj().swapaxes(1, 2))
        self._of_section = np.eye(self._sections[-1] + 1, dtype=np.complex64)[:, self._sections]
        # An element off the diagonal appears twice in its matrix.
        self._multiplicity = 1.0 + plant.is_coupler

    def of(self, angles: FloatArray) -> ComplexArray:
        change = self._graph.to_matrices((self._spreading @ angles).astype(np.float32))
        turned = self._adjoints @ (change @ self._path.view(np.float32)).view(np.complex64)
        summed = self._of_section @ turned.reshape(len(turned), -1)
        return np.asarray(summed.reshape(-1, *turned.shape[1:]), complex)

    def transposed(self, errors: ComplexArray) -> FloatArray:
        hermitian = (errors + errors.conj().swapaxes(1, 2)).astype(np.complex64) / 2
        seen = (self._path @ hermitian[self._sections] @ self._adjoints).real
        return np.asarray(self._gathering @ (self._graph.to_lines(seen) * self._multiplicity))


def _solve_within(
    effect: _Effect, wanted: ComplexArray, lower: FloatArray, upper: FloatArray, damping: float
) -> FloatArray:
    """Damped least squares in a box: what a pass takes to a bound stays there for the next."""
    angles, pull = np.zeros(lower.shape), effect.transposed(wanted)
    movable = np.where(pull > 0, upper, -lower) > 1e-12
    for _ in range(MOST_PASSES):
        angles[movable] = 0
        angles += _least_squares(effect, wanted - effect.of(angles), movable, damping)
        beyond = (angles < lower) | (angles > upper)
        angles = np.clip(angles, lower, upper)
        if not beyond.any():
            break
        movable &= ~beyond
    return angles


def _least_squares(
    effect: _Effect, wanted: ComplexArray, movable: BoolArray, damping: float
) -> FloatArray:
    def forward(angles: FloatArray) -> FloatArray:
        return effect.of(angles.reshape(movable.shape) * movable).view(float).ravel()

    def backward(parts: FloatArray) -> FloatArray:
        errors = np.ascontiguousarray(parts).view(complex).reshape(wanted.shape)
        return (effect.transposed(errors) * movable).ravel()

    operator = LinearOperator((2 * wanted.size, movable.size), forward, backward, dtype=float)
    parts = np.ascontiguousarray(wanted).view(float).ravel()
    angles = lsqr(operator, parts, damping, atol=1e-4, btol=0.03, iter_lim=MOST_ITERATIONS)[0]
    return np.asarray(angles.reshape(movable.shape))
