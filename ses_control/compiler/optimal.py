"""The least total angle over many slices, by bisection on what optimal control can reach.

The result is a local optimum. Given the angle that a sample can hold, time to spare in the last
sample goes to accuracy, and if the search saves no sample, the exact program is kept.
"""

import warnings

import numpy as np
from threadpoolctl import threadpool_limits

from ses_control.compiler.grape import Goal, descend
from ses_control.compiler.slices import as_slices, samples_for
from ses_control.compiler.standard_form import program_of
from ses_control.compiler.starts import scattered
from ses_control.core.arrays import FloatArray
from ses_control.core.errors import SesWarning
from ses_control.values.program import Program

_MAX_QUBITS = 32

# Infidelities: the one promised is 1e-5, and spare time in the last sample buys better.
_ACCEPTED = 8e-6
_POLISHED = 1e-11
_SEGMENTS = 16
_STARTS, _SCOUTING_ITERATIONS = 6, 30
_FIRST_GUESS = 0.6
_BISECTIONS = 7


def optimal(goal: Goal, exact: Program, sample_angle: float | None) -> Program:
    """Slices that meet the goal in less angle than the `exact` program, or else that program."""
    if exact.qubits > _MAX_QUBITS:
        warnings.warn(
            f"method: optimal searches up to {_MAX_QUBITS} qubits. "
            f"For these {exact.qubits}, the program of method: auto is used.",
            SesWarning,
            stacklevel=5,
        )
    elif exact.steps:
        # Threads cost more than they gain on matrices this small.
        with threadpool_limits(1):
            exact = _shortened(goal, exact, sample_angle)
    return as_slices(exact, sample_angle)


def _shortened(goal: Goal, exact: Program, sample_angle: float | None) -> Program:
    too_short, long_enough = 0.0, exact.theta_total
    theta = _FIRST_GUESS * long_enough
    K = _best_start(goal, exact, _durations(theta, sample_angle))
    found = None
    for _ in range(_BISECTIONS):
        thetas = _durations(theta, sample_angle)
        infidelity, K = descend(goal, _resampled(K, len(thetas)), thetas, _ACCEPTED)
        if infidelity < _ACCEPTED:
            long_enough, found = theta, (K, thetas)
        else:
            too_short = theta
        theta = (too_short + long_enough) / 2
    if found is None:
        return exact

    K, thetas = found
    if sample_angle is not None:
        # The last sample is played whole in any case, so its spare angle may as well buy accuracy.
        samples = samples_for(long_enough, sample_angle)
        if samples >= len(as_slices(exact, sample_angle).steps):
            return exact
        room = min(samples * sample_angle, exact.theta_total) / long_enough
        K, thetas = descend(goal, K / room, thetas * room, _POLISHED)[1], thetas * room
    return program_of(exact.qubits, thetas[:, None, None] * K)


def _durations(theta: float, sample_angle: float | None) -> FloatArray:
    """The angles of the segments over which K is constant, each a whole number of samples."""
    samples = _SEGMENTS if sample_angle is None else samples_for(theta, sample_angle)
    edges = np.linspace(0, samples, min(samples, _SEGMENTS) + 1).round()
    return np.diff(edges) * theta / samples


def _best_start(goal: Goal, exact: Program, thetas: FloatArray) -> FloatArray:
    """The most promising of the exact program, hurried, and a few patternless waveforms."""
    ends = np.cumsum([step.theta for step in exact.steps]) / exact.theta_total
    playing = np.searchsorted(ends, (np.arange(len(thetas)) + 0.5) / len(thetas))
    noise = scattered(_STARTS, 3, exact.qubits, exact.qubits)
    starts = [_resampled(K + K.mT, len(thetas)) / 2 for K in noise]
    starts[0] = 0.9 * np.array([exact.steps[k].K for k in playing]) + 0.1 * starts[0]
    scouted = (descend(goal, K, thetas, _ACCEPTED, _SCOUTING_ITERATIONS) for K in starts)
    return min(scouted, key=lambda result: result[0])[1]


def _resampled(K: FloatArray, count: int) -> FloatArray:
    return np.take(K, ((np.arange(count) + 0.5) * len(K) / count).astype(int), axis=0)
