"""A mesh of rotations as steps, one for each layer.

Any 2 × 2 unitary is exp(−i(gX + δZ)) and then a phase on each qubit. Those phases are not played:
they are owed, the next rotation takes them in, and one last step pays what is left.
"""

import cmath
import math
from collections import defaultdict

import numpy as np

from ses_control.compiler.rotations import Mesh, layers
from ses_control.compiler.slices import check_slice_count, exponentials
from ses_control.compiler.standard_form import NEGLIGIBLE_ANGLE
from ses_control.core.arrays import BoolArray, ComplexArray, FloatArray
from ses_control.values.program import Program, Step
from ses_control.values.reach import Reach


def mesh_program(
    mesh: Mesh, reach: Reach, occupied: BoolArray, *, free_rows: bool = False
) -> Program:
    """For tunable couplers. Only the qubits that are `occupied` at the start hold any amplitude."""
    owed, occupied = mesh[0].copy(), occupied.copy()
    played_in: dict[int, list[tuple[list[int], FloatArray]]] = defaultdict(list)
    for rotation, layer in zip(mesh[1], layers(mesh), strict=True):
        if not occupied[pair := rotation.pair].any():
            continue
        wanted = rotation.matrix * owed[pair]
        generator = _quickest(wanted, reach, *pair, any_phase=not occupied[pair].all())
        played = exponentials(generator)
        # Both columns tell the same phases, unless one is that of an empty qubit.
        overlaps = (played.conj() * wanted) @ occupied[pair]
        owed[pair] = np.exp(1j * np.angle(overlaps))
        played_in[layer].append((pair, generator))
        occupied[pair] = True
    check_slice_count(len(played_in), reach.size)
    steps: list[Step] = []
    for layer in sorted(played_in):
        A = np.zeros((reach.size, reach.size))
        for pair, generator in played_in[layer]:
            A[np.ix_(pair, pair)] = generator
        steps += _steps(A, reach)
    last = () if free_rows else phase_steps(owed, occupied, reach)
    return Program(reach.size, (*steps, *last))


def phase_steps(phases: ComplexArray, qubits: BoolArray, reach: Reach) -> tuple[Step, ...]:
    """At most one step, which gives these qubits their phases, up to a common one."""
    angles = -np.angle(phases[qubits])
    ordered = np.sort(angles)
    first = ordered[np.diff(ordered, prepend=ordered[-1] - 2 * np.pi).argmax()]
    angles = (angles - first) % (2 * np.pi)
    diagonal = np.zeros(reach.size)
    diagonal[qubits] = angles - angles.max() / 2
    return _steps(np.diag(diagonal), reach)


def _quickest(wanted: ComplexArray, reach: Reach, i: int, j: int, *, any_phase: bool) -> FloatArray:
    """gX + δZ, whose exponential has the first row of `wanted` up to a phase.

    That row is (cos r − i·δ·sin r/r, −i·g·sin r/r), with r² = g² + δ².
    """
    stays, moves = complex(wanted[0, 0]), complex(wanted[0, 1])
    options = []
    for sign, limit in ((1, reach.upper[i, j]), (-1, -reach.lower[i, j])):
        if limit > 0:
            corner = -1j * sign * stays * cmath.exp(-1j * cmath.phase(moves))
            corner = abs(corner) if any_phase else corner
            sine = math.hypot(corner.imag, abs(moves))
            stretch = math.atan2(sine, corner.real) / sine
            g, delta = sign * abs(moves) * stretch, -corner.imag * stretch
            options.append((max(abs(g) / limit, abs(delta) / reach.upper[i, i]), g, delta))
    _, g, delta = min(options)
    return np.array([[delta, g], [g, -delta]])


def _steps(A: FloatArray, reach: Reach) -> tuple[Step, ...]:
    if np.abs(A).max() < NEGLIGIBLE_ANGLE:
        return ()
    room = np.where(A > 0, reach.upper, reach.lower)
    theta = float(np.divide(A, room, out=np.zeros(A.shape), where=A != 0).max())
    K = np.clip(A / theta, reach.lower, reach.upper)
    return (Step(K, theta, detuning_max=reach.detuning_max),)
