import numpy as np
import pytest

import paper
from compiler.cases import element_error, played
from ses_control.compiler import compile_generator
from ses_control.core.errors import InputError
from ses_control.values.program import Program, Step

SWAP = [[0, 1], [1, 0]]


def test_the_papers_generators_give_its_angles_its_time_and_its_state():
    undo, middle, redo = (compile_generator(G) for G in (-paper.A, paper.B, paper.A))
    program = undo + middle + redo
    assert redo.theta_total == pytest.approx(1.0848, abs=1e-4)
    assert middle.theta_total == pytest.approx(1.8972, abs=1e-4)
    assert redo.steps[0].K[0] == pytest.approx([0.4604, 0.1826, 0.2993, -0.0715, -0.1741], abs=1e-4)
    assert program.t_qc(50e6) == pytest.approx(12.9e-9, abs=0.05e-9)
    assert element_error(played(program)[:, 0], paper.TARGET) < 2e-4
    assert program.unitary() == pytest.approx(played(program))


def test_no_other_shift_gives_a_smaller_angle():
    shifts = np.linspace(-4, 1, 501)
    least = min(np.abs(paper.A - c * np.eye(5)).max() for c in shifts)
    assert least - 0.01 < compile_generator(paper.A).theta_total <= least


@pytest.mark.parametrize("A", [np.zeros((3, 3)), 7 * np.eye(3), np.diag([0.3, 0.1 + 0.2]), [[2]]])
def test_a_multiple_of_the_identity_takes_no_step(A):
    assert compile_generator(A).steps == ()


@pytest.mark.parametrize("scale", [1e-20, 100.0])
def test_a_generator_is_neither_dropped_nor_wrapped(scale):
    assert compile_generator(scale * np.array(SWAP)).theta_total == scale


@pytest.mark.parametrize(
    ("K", "message"),
    [
        ([[0, 0, 0], [0, 0, 1.2], [0, 1.2, 0]], r"K\[2,3\] = 1.2 is outside ±1.*as a generator"),
        ([[-1.0000001, 0], [0, 0]], r"K\[1,1\] = -1.0000001 is outside ±1"),
        ([[0, 0.5], [0.4, 0]], r"not symmetric: K\[1,2\] = 0.5 and K\[2,1\] = 0.4"),
        ([[0, 1j], [-1j, 0]], r"K\[1,2\] = 0\+1j is not real.*hamiltonian"),
        ([[0, 0], [0, np.nan]], r"K\[2,2\] = nan is not a finite number"),
        ([[0, np.inf], [np.inf, 0]], r"K\[1,2\] = inf is not a finite number"),
        ([[0, 1, 0], [1, 0, 0]], r"square matrix.*shape \(2, 3\)"),
        ([0.0, 1.0], r"square matrix.*shape \(2,\)"),
        (np.zeros((0, 0)), "K is for 0 qubits"),
        ([["a", "b"], ["c", "d"]], "K must hold only numbers"),
    ],
)
@pytest.mark.parametrize("given_as", [np.array, lambda K: K])
def test_a_bad_k_is_refused(K, message, given_as):
    with pytest.raises(InputError, match=message):
        Step(given_as(K), 1.0)


def test_ragged_rows_are_refused():
    with pytest.raises(InputError, match="rows of equal length"):
        Step([[0, 1], [1]], 1.0)


@pytest.mark.parametrize(
    ("theta", "message"),
    [(-0.1, "-0.1 is negative.*sign of K"), (np.nan, "nan is not"), (np.inf, "inf"), (1j, "real")],
)
def test_a_bad_angle_is_refused(theta, message):
    with pytest.raises(InputError, match=message):
        Step(SWAP, theta)


def test_a_step_of_the_wrong_size_is_refused():
    with pytest.raises(InputError, match="K of step 2 is 2 × 2, but the program has 3 qubits"):
        Program(3, (Step(np.eye(3), 1), Step(SWAP, 1)))


def test_a_step_keeps_its_own_copy():
    K = np.array(SWAP, dtype=float)
    step = Step(K, 1)
    K[0, 1] = 5
    assert step.K.tolist() == SWAP
    assert not step.K.flags.writeable


def test_rounding_error_in_k_is_no_fault():
    K = Step([[0, 1 + 2e-16], [1 - 2e-16, 1 + 2e-16]], 1).K
    assert np.array_equal(K, K.T)
    assert K.max() == 1
