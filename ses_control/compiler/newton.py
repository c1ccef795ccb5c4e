"""The last digits of a pulse, by Gauss–Newton steps that change it as little as they can.

With J the slopes of the errors r, a step is W·Jᵀ·(J·W·Jᵀ + μ)⁻¹·r. The weights W fall to nothing
at the bounds, and μ rises whenever a step fails.
"""

from dataclasses import replace

import numpy as np

from ses_control.compiler.grape import Goal, Sensitivity
from ses_control.compiler.pulse import Pulse
from ses_control.core.arrays import ComplexArray, FloatArray

_ENOUGH = 1e-13
_MOST_STEPS, _MOST_RETRIES = 40, 6
# It gives up when this many steps leave this share of the infidelity.
_PATIENCE, _STALLED = 5, 0.6
# Within this share of its range from a bound, a control moves less.
_NEAR_BOUND = 0.05
# A control that the excitation barely reaches has to move far, to call back what leaks there.
_FEEBLE, _BOOST = 1e-8, 0.4


def polished(goal: Goal, pulse: Pulse) -> tuple[float, Pulse]:
    """The infidelity reached, and the pulse."""
    frame = np.linalg.qr(goal.inputs, mode="complete")[0]
    frame[:, : goal.inputs.shape[1]] = goal.inputs
    slices = Sensitivity(pulse.generators)
    history, caution = [goal.infidelity(slices.product)], 1e-2
    while history[-1] > _ENOUGH and len(history) <= _MOST_STEPS:
        if len(history) > _PATIENCE and history[-1] > _STALLED * history[-1 - _PATIENCE]:
            break
        errors, slopes = _linearised(goal, pulse, slices, frame)
        roots = np.sqrt(_weights(pulse, slopes))
        slopes *= roots[:, None]
        gram = slopes.T @ slopes
        ridge = np.eye(len(gram)) * gram.trace() / len(gram) * history[-1] ** 0.5
        if not ridge.any():
            break
        for _ in range(_MOST_RETRIES):
            trial = _moved(
                pulse, roots * (slopes @ np.linalg.solve(gram + caution * ridge, errors))
            )
            tried = Sensitivity(trial.generators)
            if (infidelity := goal.infidelity(tried.product)) < history[-1]:
                pulse, slices, caution = trial, tried, caution / 3
                history.append(infidelity)
                break
            caution *= 10
        else:
            break
    return history[-1], pulse


def _linearised(
    goal: Goal, pulse: Pulse, slices: Sensitivity, frame: ComplexArray
) -> tuple[FloatArray, FloatArray]:
    """The errors (e,), and their slopes (slices·controls + 1, e), the last in the total angle.

    Both are the first columns of a generator at the start, in the `frame` of the goal's inputs.
    """
    controls, columns = pulse.controls, goal.inputs.shape[1]
    wanted = slices.product.conj().T @ goal.outputs
    wanted = frame.conj().T @ wanted * np.exp(1j * np.angle(goal.overlaps(wanted)))
    errors = _independent(1j * (wanted - np.eye(*wanted.shape)), goal)

    slopes = np.empty((len(pulse.values), len(controls), len(errors)))
    stretched = np.zeros(wanted.shape, complex)
    for k, (B, F, K) in enumerate(zip(slices.bases, slices.frames @ frame, pulse.K, strict=True)):
        pairs = B[controls.rows, :, None] * B[controls.columns, None, :]
        changes = (pairs + pairs.mT) * (slices.damping[k] * pulse.theta * pulse.shares[k] / 2)
        images = (changes.reshape(-1, len(B)) @ F[:, :columns]).reshape(-1, *wanted.shape)
        slopes[k] = _independent(F.conj().T @ images, goal) * controls.copies[:, None]
        stretched += F.conj().T @ (B.T @ K @ B) @ F[:, :columns] * pulse.shares[k]
    return errors, np.vstack([slopes.reshape(-1, len(errors)), _independent(stretched, goal)])


def _independent(G: ComplexArray, goal: Goal) -> FloatArray:
    """The real numbers in the first k columns (..., n, k) of Hermitian G, less the free phases."""
    top, below = G[..., : G.shape[-1], :], G[..., G.shape[-1] :, :]
    parts = (top.real + top.real.mT + top.imag - top.imag.mT) / 2
    diagonal = np.einsum("...ii->...i", parts)
    diagonal -= diagonal.copy() if goal.free_phases else diagonal.mean(axis=-1, keepdims=True)
    return np.concatenate([parts, below.real, below.imag], axis=-2).reshape(*G.shape[:-2], -1)


def _weights(pulse: Pulse, slopes: FloatArray) -> FloatArray:
    lower, upper = pulse.controls.lower, pulse.controls.upper
    room = np.minimum(pulse.values - lower, upper - pulse.values) / (upper - lower)
    effects = np.vecdot(slopes, slopes)[:-1].reshape(room.shape).sum(axis=0)
    boosts = (effects / (effects.max() or 1) + _FEEBLE) ** -_BOOST
    return np.append(np.minimum(room / _NEAR_BOUND, 1) * boosts, pulse.theta < pulse.span[1])


def _moved(pulse: Pulse, step: FloatArray) -> Pulse:
    values = pulse.values + step[:-1].reshape(pulse.values.shape)
    return replace(
        pulse,
        values=np.clip(values, pulse.controls.lower, pulse.controls.upper),
        theta=float(np.clip(pulse.theta + step[-1], *pulse.span)),
    )
