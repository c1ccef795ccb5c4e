import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from compiler.chips import chip, infidelity
from ses_control import (
    InputError,
    Step,
    compile_generator,
    compile_hamiltonian,
    compile_time_dependent,
)

HOPPING = np.eye(4, k=1) + np.eye(4, k=-1)
TILT = np.diag([3.0, 1, -1, -3])


@pytest.mark.parametrize("method", ["auto", "aba", "optimal", "mesh"])
def test_a_hamiltonian_that_fits_is_one_step_however_long(method):
    reach, H = chip("chain", 4, upper=0, detuning=5), TILT - HOPPING + 100 * np.eye(4)
    (step,) = compile_hamiltonian(H, 300, method, reach=reach).steps
    assert (step.K.tolist(), step.theta) == ((TILT - HOPPING).tolist(), 300)


@pytest.mark.parametrize(("theta", "played"), [(None, 6), (10, 10), (1, 6)])
def test_the_angle_is_the_one_asked_for_if_that_fits(theta, played):
    reach, H = chip("chain", 4), TILT + HOPPING
    program = compile_hamiltonian(H, 2, reach=reach, theta=theta)
    assert [step.theta for step in program.steps] == [played]
    assert infidelity(reach, program, expm(-2j * H)) < 1e-13


def test_fixed_couplers_set_the_time():
    reach = chip("chain", 4, 0.4, 0.4)
    (step,) = compile_generator(7 * (HOPPING + TILT / 2), reach=reach).steps
    assert step.theta == pytest.approx(7 / 0.4)
    assert np.allclose(step.K, 0.4 * (HOPPING + TILT / 2))


def test_couplings_of_the_wrong_sign_are_played_between_two_flips():
    reach = chip("chain", 4, upper=0)
    program = compile_hamiltonian(HOPPING, 50, reach=reach)
    assert [step.theta for step in program.steps] == pytest.approx([np.pi / 2, 50, np.pi / 2])
    assert infidelity(reach, program, expm(-50j * HOPPING)) < 1e-13


def test_a_frustrated_loop_goes_by_optimal_control():
    reach, H = chip("ring", 3, upper=0), 1 - np.eye(3)
    program = compile_hamiltonian(H, 50, reach=reach)
    assert program.theta_total < 5
    assert infidelity(reach, program, expm(-50j * H)) < 1e-9


def evolved(H, end):
    def slope(t, U):
        return (-1j * H(t) @ U.reshape(4, 4)).ravel()

    start = np.eye(4, dtype=complex).ravel()
    return solve_ivp(slope, (0, end), start, "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]


@pytest.mark.parametrize(
    ("reach", "H", "total"),
    [
        (chip("chain", 4, upper=0, detuning=5), lambda t: (1 - t / 9) * TILT - t / 9 * HOPPING, 9),
        (chip("chain", 4, 0.4, 0.4), lambda t: HOPPING + np.cos(t) * TILT / 2, 9 / 0.4),
        (chip("chain", 4, upper=0), lambda t: HOPPING + np.cos(t) * TILT / 3, 9 + np.pi),
        (chip("star", 4), lambda t: HOPPING + np.cos(t) * TILT, None),
    ],
)
def test_a_hamiltonian_that_varies_keeps_its_pace_if_it_fits(reach, H, total):
    program = compile_time_dependent(H, (0, 9), reach=reach, sample_angle=0.126)
    assert infidelity(reach, program, evolved(H, 9)) < 1e-9
    assert program.theta_total == pytest.approx(total) if total else program.theta_total < 5


def test_a_dead_qubit_beside_it_leaves_the_complete_graph_its_pace():
    H = np.pad([HOPPING, 0.1 * TILT], [(0, 0), (0, 1), (0, 1)])
    whole, lame = (
        compile_time_dependent(H, (0, 3), reach=chip("complete", 5, dead=d)) for d in ([], [4])
    )
    assert lame.theta_total == whole.theta_total < 3


def test_only_the_diagonal_of_a_step_may_pass_one():
    assert Step(TILT, 1, detuning_max=3).K.max() == 3
    with pytest.raises(InputError, match=r"K\[1,1\] = 3 is outside ±2, the range of ±detuning_max"):
        Step(TILT, 1, detuning_max=2)
    with pytest.raises(InputError, match=r"K\[1,2\] = 2 is outside ±1"):
        Step(2 * HOPPING, 1, detuning_max=3)
