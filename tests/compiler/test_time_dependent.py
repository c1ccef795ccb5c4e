from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from compiler.cases import element_error, played
from paper import A, B
from ses_control.compiler import compile_generator, compile_time_dependent
from ses_control.core.errors import InputError
from ses_control.core.fidelity import process_infidelity

X, Z = np.array([[0.0, 1], [1, 0]]), np.diag([1.0, -1])
SAMPLE_ANGLE = 2 * np.pi * 50e6 / 1e9

# Each function, and the times between which the ODE solver may take it to be smooth.
CASES = {
    "sweep": (lambda t: X + t * Z, [-4, 4]),
    "sweep in SI": (lambda t: 1e8 * (X + 1e8 * t * Z), [-3e-8, 3e-8]),
    "pulses": (lambda t: np.exp(-(t**2)) * A + np.exp(-((t - 1) ** 2)) * B, [-30, 0, 30]),
    "through zero": (lambda t: np.sin(t) * A + 0.05 * B, [0, 7]),
    "jumps": (lambda t: A * (t < 0.7) + B * (t > 5), [0, 0.7, 5, 6]),
    "driven": (lambda t: 2 * Z + np.cos(4 * t) * X, [0, 2 * np.pi]),
}


def solved(H, times):
    n = len(H(times[0]))
    U = np.eye(n, dtype=complex).ravel()

    def change(t, U):
        return (-1j * H(t) @ U.reshape(n, n)).ravel()

    for span in pairwise(times):
        U = solve_ivp(change, span, U, method="DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
    return U.reshape(n, n)


@pytest.mark.parametrize("case", CASES)
def test_a_function_agrees_with_an_ode_solver(case):
    H, times = CASES[case]
    wanted, span = solved(H, times), (times[0], times[-1])
    assert element_error(played(compile_time_dependent(H, span)), wanted) < 2e-6

    program = compile_time_dependent(H, span, sample_angle=SAMPLE_ANGLE)
    assert process_infidelity(played(program), wanted) < 1e-6
    assert all(step.is_slice and step.theta <= SAMPLE_ANGLE for step in program.steps)


def test_samples_are_interpolated_linearly():
    times, samples = [0, 0.5, 2, 2.1], np.array([A, B, 0 * A, -A])

    def H(t):
        return np.tensordot([np.interp(t, times, hat) for hat in np.eye(4)], samples, 1)

    assert element_error(played(compile_time_dependent(samples, times)), solved(H, times)) < 2e-6


def test_the_largest_element_always_sits_at_g_max():
    H, span = CASES["sweep"]
    rescaled_time = 2 * (1 + (4**2 - 1) / 2)  # ∫ max(1, |t|) dt
    program = compile_time_dependent(H, span)
    assert all(np.abs(step.K).max() == 1 for step in program.steps)
    assert program.theta_total == pytest.approx(rescaled_time, rel=1e-4)
    sampled = compile_time_dependent(H, span, sample_angle=SAMPLE_ANGLE)
    assert len(sampled.steps) <= 1.15 * rescaled_time / SAMPLE_ANGLE


def test_a_fixed_shape_is_one_step():
    (step,) = compile_time_dependent(lambda t: np.sin(t) * A, (0, np.pi)).steps
    assert step.theta == pytest.approx(compile_generator(2 * A).theta_total)


def test_a_changing_phase_alone_takes_no_step():
    assert compile_time_dependent(lambda t: t * np.eye(3), (0, 9)).steps == ()


def test_a_narrow_pulse_is_found_where_the_times_point():
    def H(t):
        return np.exp(-(((t - 321) / 0.01) ** 2)) * X / 0.01

    program = compile_time_dependent(H, (0, 321, 1000))
    assert program.theta_total == pytest.approx(np.sqrt(np.pi), abs=1e-6)


@pytest.mark.parametrize(
    ("H", "times", "message"),
    [
        ([X, Z], [0], "at least a start and a stop"),
        ([X, Z, X], [0, 2, 2], r"increase, but times\[3\] = 2 follows times\[2\] = 2"),
        ([X, Z], [0, np.nan], r"times\[2\] = nan"),
        ([X, Z], [0, 1, 2], r"shape \(3, n, n\), but has shape \(2, 2, 2\)"),
        ([X, np.triu(X)], [0, 0.5], r"H\(t=0.5\) is not symmetric"),
        (lambda t: X + 1j * t * Z, [0, 1], r"H\(t=.*\)\[1,1\] = .* is not real"),
        (lambda t: X if t < 0.5 else A, [0, 1], r"is 5 × 5, but H\(t=0\) is 2 × 2"),
        ([X, X], [0, 1e6], "slices; the limit for 2 qubits is 500000"),
        ([X, Z], [0, 1e9], "slices; the limit for 2 qubits is 500000"),
    ],
)
def test_bad_input_is_refused(H, times, message):
    with pytest.raises(InputError, match=message):
        compile_time_dependent(H, times, sample_angle=SAMPLE_ANGLE)
