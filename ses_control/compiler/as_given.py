"""A Hamiltonian that fits the chip, played as it is, however long the time.

Fixed couplers need elements in proportion to their values, to 1e-11. H(t) gets two slices of the
fourth-order Magnus rule for every two samples, and Gauss–Newton steps mend what is left, up to
about 3e7 slices × controls × qubits². If an infidelity of 1e-6 remains, it counts as not fitting.
"""

import math
from collections.abc import Callable

import numpy as np

from ses_control.compiler.fitting import fitted, signs_for, wishes, within
from ses_control.compiler.grape import Goal
from ses_control.compiler.newton import polished
from ses_control.compiler.pulse import Controls, Pulse
from ses_control.compiler.routing import routed
from ses_control.compiler.site import Site
from ses_control.compiler.slices import check_slice_count, exponentials, product, samples_for
from ses_control.compiler.trajectory import Hamiltonian
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.values.program import Program

# Without samples, a slice turns by at most this angle.
_SLICE_ANGLE = 0.05
# Slices × controls × qubits², the size of the slopes that mend what sampling leaves.
_MOST_POLISHED = 3e7
_EXACT, _TOLERATED = 1e-10, 1e-6
# The fourth-order commutator-free Magnus rule: Gauss's nodes, and their weights in two slices.
_NODES = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
_WEIGHTS = 0.5 + np.array([[1, -1], [-1, 1]]) * math.sqrt(3) / 3


def in_one_step(A: FloatArray, site: Site, wanted: float | None) -> Program | None:
    """exp(−iA), in the angle `wanted` if that fits, and else as fast as it can be."""

    def build(K: FloatArray, theta: float, _: FloatArray) -> Program:
        return Program(site.reach.size, (site.step(K[0], theta),) if theta else ())

    return _if_it_fits(A[None], site, wanted, build)


def at_even_pace(
    H: Hamiltonian, knots: FloatArray, target: ComplexArray, site: Site, wanted: float | None
) -> Program | None:
    """H(t) with time in proportion to θ. `knots` are its extremes, and `target` what it makes."""
    duration = float(np.ptp(knots))

    def build(_: FloatArray, theta: float, flips: FloatArray) -> Program | None:
        if not theta:
            return Program(site.reach.size)
        width = site.sample_angle or _SLICE_ANGLE / site.own.detuning_max
        check_slice_count(theta / width, site.reach.size)
        edges = np.append(np.arange(samples_for(theta, 2 * width)) * 2 * width / theta, 1)
        nodes = knots[0] + duration * (edges[:-1, None] + np.diff(edges)[:, None] * _NODES)
        samples = H(nodes.ravel()).reshape(-1, 2, *flips.shape) * flips * duration / theta
        K = np.einsum("pq,kqij->kpij", _WEIGHTS, samples).reshape(-1, *flips.shape)
        controls = Controls(site.own)
        shares = np.repeat(np.diff(edges) / 2, 2)
        pulse = Pulse(controls, controls.of(within(K, site.own)), shares, theta, (theta, theta))
        mended = _mended(pulse, target * flips)
        return site.placed(mended.program(site.sample_angle)) if mended else None

    return _if_it_fits(H(knots) * duration, site, wanted, build)


def _if_it_fits(
    A: FloatArray,
    site: Site,
    wanted: float | None,
    build: Callable[[FloatArray, float, FloatArray], Program | None],
) -> Program | None:
    """Where only S·A·S fits, S itself is played before and after."""
    if site.tie:
        return None
    if fit := fitted(A, site.own, wanted):
        return build(*fit, np.ones(A.shape[1:]))
    signs = signs_for(wishes(A, site.own, wanted), A.shape[-1])
    flips = np.outer(signs, signs)
    if (fit := fitted(A * flips, site.own, wanted)) and (program := build(*fit, flips)):
        flip = routed(np.diag(signs).astype(complex), site, "auto")
        return flip + program + flip
    return None


def _mended(pulse: Pulse, target: ComplexArray) -> Pulse | None:
    reach = pulse.controls.reach
    alive = np.eye(reach.size, dtype=complex)[:, reach.alive]
    goal = Goal(alive, target @ alive, reach.upper > reach.lower)
    infidelity = goal.infidelity(product(exponentials(pulse.generators)))
    if infidelity > _EXACT and pulse.values.size * reach.size**2 < _MOST_POLISHED:
        infidelity, pulse = polished(goal, pulse)
    return pulse if infidelity < _TOLERATED else None
