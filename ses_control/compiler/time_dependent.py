"""Time-dependent real symmetric Hamiltonians, with time rescaled to keep the chip at g_max.

Rescaled time is the angle θ = ∫ max|H − cI| dt. An accurate reference, from `trajectory`, is
merged into as few slices as the accuracy allows. Each interval of θ gets the two real generators
of the fourth-order commutator-free Magnus method.

Where H turns faster than the samples can follow, the program takes more samples at a lower
amplitude.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ses_control.compiler import checks
from ses_control.compiler.as_given import at_even_pace
from ses_control.compiler.constructions import unitary_program
from ses_control.compiler.site import Site
from ses_control.compiler.slices import as_slices, check_slice_count, exponentials, product
from ses_control.compiler.standard_form import angle, program_of
from ses_control.compiler.trajectory import as_function, distance, fine_generators, pair_unitaries
from ses_control.core.arrays import FloatArray
from ses_control.values.program import Program
from ses_control.values.reach import Reach

# The square roots of the infidelities. On an AWG, each further slice costs a sample of time.
_ERROR, _ERROR_IN_SAMPLES = 1e-6, 1e-3
_REFERENCE_SHARE = 0.1
_GROWTH = 0.1


def compile_time_dependent(
    H: ArrayLike | Callable[[float], ArrayLike],
    times: ArrayLike,
    *,
    sample_angle: float | None = None,
    reach: Reach | None = None,
    use: Sequence[int] | None = None,
    theta: float | None = None,
) -> Program:
    """The evolution under a real symmetric H(t) from the first of `times` to the last; ħ = 1.

    `H` is one matrix for each time, interpolated linearly, or a function of t. A function is
    sampled adaptively: list in `times` the peak of any pulse shorter than 1/200 of the whole.
    The process infidelity is under 1e-12, or under 1e-6 in slices of at most `sample_angle`.

    On another `reach` than the complete graph, or in a total angle near `theta`, an H(t) that fits
    is played at an even pace, to 1e-6. One that does not fit is compiled as the unitary it makes.
    """
    checks.sample_angle(sample_angle)
    function, knots = as_function(H, times)
    site = Site.of(function(knots[:1]).shape[-1], reach, use, sample_angle)
    is_free = site.is_the_papers or (
        site.reach.is_complete and site.strength(np.asarray(function(knots).any(axis=0))) == 1
    )
    if theta is not None or not is_free:
        target = product(exponentials(fine_generators(function, knots, _ERROR)))
        program = at_even_pace(function, knots, target, site, checks.theta(theta))
        return program or unitary_program(target, site, "auto")
    error = _ERROR if sample_angle is None else _ERROR_IN_SAMPLES
    fine = fine_generators(function, knots, _REFERENCE_SHARE * error)
    generators = _merged(fine, (1 - 2 * _REFERENCE_SHARE) * error, sample_angle or math.inf)
    return as_slices(site.placed(program_of(fine.shape[-1], generators)), sample_angle)


def _merged(fine: FloatArray, error: float, sample_angle: float) -> FloatArray:
    n = fine.shape[-1]
    target = product(exponentials(fine))
    whole: FloatArray = fine.sum(axis=0, keepdims=True)
    if distance(exponentials(whole[0]), target) < error:
        return whole

    path = _Path(fine)
    check_slice_count(path.length / sample_angle, n)
    intervals = max(1, math.ceil(path.length / sample_angle / 2))
    edges: FloatArray = np.linspace(0, path.length, intervals + 1)
    while 2 * len(edges) < len(fine) + path.length / sample_angle:
        pairs = path.pairs(edges)
        unitaries = pair_unitaries(pairs)
        shares = np.maximum(1, angle(pairs).max(axis=1) / sample_angle - 1e-12)
        if distance(product(unitaries), target) > error:
            halves = pair_unitaries(path.pairs(_divided(edges, np.full(len(pairs), 2))))
            local = distance(halves[1::2] @ halves[::2], unitaries) + 1e-16
            shares = np.maximum(shares, 1 + max(1, _GROWTH * len(pairs)) * local / local.sum())
        elif shares.max() == 1:
            return pairs.reshape(-1, n, n)
        edges = _divided(edges, shares)
    return fine


class _Path:
    """K as a piecewise constant function of θ."""

    def __init__(self, generators: FloatArray) -> None:
        from scipy.interpolate import PPoly  # slow to import, and seldom needed

        thetas = angle(generators)
        moving = thetas > 0
        knots = np.concatenate([[0], np.cumsum(thetas[moving])])
        K = PPoly((generators[moving] / thetas[moving, None, None])[None], knots)
        self.length = float(knots[-1])
        self._once, self._twice = K.antiderivative(1), K.antiderivative(2)

    def pairs(self, edges: FloatArray) -> FloatArray:
        """Two generators for each interval, from the zeroth and first moments of K over it."""
        once = self._once(edges)
        mean_of_once = np.diff(self._twice(edges), axis=0) / np.diff(edges)[:, None, None]
        half, tilt = np.diff(once, axis=0) / 2, once[:-1] + once[1:] - 2 * mean_of_once
        return np.stack([half - tilt, half + tilt], axis=1)


def _divided(edges: FloatArray, shares: FloatArray) -> FloatArray:
    """New edges, which put about `shares[k]` intervals where the k-th was."""
    marks = np.concatenate([[0], np.cumsum(shares)])
    count = max(len(shares) + 1, math.ceil(marks[-1] - 1e-6))
    return np.asarray(np.interp(np.linspace(0, marks[-1], count + 1), marks, edges))
