"""The descent that makes a pulse accurate, short and smooth at once.

It minimises  infidelity/price + θ/θ₀ + smoothing·roughness  over the controls and the total angle
θ, from its start θ₀. The roughness is the mean of ∫(dx/ds)² ds, for each control x as a share of
its range over the time s from 0 to 1, including the ways from rest and back to it.

That gives edges which a line can follow. Wide detunings shorten a program, and some of that gain
goes to gentler edges.
"""

from dataclasses import replace

import numpy as np

from ses_control.compiler.grape import Goal, infidelity_and_gradient
from ses_control.compiler.pulse import Pulse
from ses_control.core.arrays import FloatArray

# θ/θ₀ is scaled to this among the variables, where it moves about as readily as a control.
_THETA_SCALE = 16.0
_LEAST_SHARE = 0.2


def shortened(
    goal: Goal, pulse: Pulse, price: float, smoothing: float, iterations: int
) -> tuple[float, Pulse]:
    """The infidelity reached, and the pulse. A lower `price` buys accuracy with angle."""
    from scipy.optimize import Bounds, minimize  # slow to import, and seldom needed

    controls, count = pulse.controls, len(pulse.values)
    per_unit = pulse.theta / _THETA_SCALE
    stiffness = smoothing * count / len(controls) / (controls.upper - controls.lower) ** 2
    rest = controls.rest[None]

    def unpacked(x: FloatArray) -> Pulse:
        theta = float(np.clip(x[-1] * per_unit, *pulse.span))
        return replace(pulse, values=x[:-1].reshape(count, -1), theta=theta)

    def cost(x: FloatArray) -> tuple[float, FloatArray]:
        trial = unpacked(x)
        generators = trial.generators
        infidelity, gradient = infidelity_and_gradient(goal, generators)
        jumps = np.diff(np.concatenate([rest, trial.values, rest]), axis=0)
        by_values = controls.of(gradient) * controls.copies * (trial.theta * pulse.shares)[:, None]
        by_values = by_values / price - 2 * stiffness * np.diff(jumps, axis=0)
        by_theta = np.vdot(gradient, generators) / x[-1] / price + 1 / _THETA_SCALE
        total = infidelity / price + x[-1] / _THETA_SCALE + np.vdot(stiffness * jumps, jumps)
        return float(total), np.append(by_values, by_theta)

    least = max(pulse.span[0], _LEAST_SHARE * pulse.theta)
    result = minimize(
        cost,
        np.append(pulse.values, _THETA_SCALE),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(
            np.append(np.tile(controls.lower, count), least / per_unit),
            np.append(np.tile(controls.upper, count), pulse.span[1] / per_unit),
        ),
        options={"maxiter": iterations, "maxfun": 2 * iterations, "ftol": 1e-7, "gtol": 0},
    )
    best = unpacked(result.x)
    return infidelity_and_gradient(goal, best.generators)[0], best
