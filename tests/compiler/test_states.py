import numpy as np
import pytest

import paper
from compiler.cases import STATES, element_error, haar, normalised, played
from ses_control.compiler import compile_state
from ses_control.core.errors import InputError

TARGET = normalised(paper.TARGET)


@pytest.mark.parametrize("family", STATES)
@pytest.mark.parametrize("method", ["auto", "aba", "linear"])
def test_the_state_is_exact(family, method):
    rng = np.random.default_rng(1)
    for n in (2, 3, 4, 5, 9, 16 if method == "linear" else 64):
        psi = STATES[family](n, rng)
        program = compile_state(psi, method)
        assert element_error(played(program)[:, 0], psi) < 1e-9
        assert len(program.steps) <= {"auto": 1, "aba": 3, "linear": 2 * n}[method]


def test_the_papers_state_takes_one_short_step():
    (step,) = compile_state(TARGET).steps
    assert step.theta == pytest.approx(0.860, abs=5e-4)


@pytest.mark.parametrize("method", ["linear", "aba"])
def test_the_papers_protocols_make_its_printed_unitary(method):
    assert element_error(played(compile_state(TARGET, method)), paper.U) < 1e-4


def test_the_three_steps_are_no_longer_than_the_papers():
    program = compile_state(TARGET, "aba")
    assert len(program.steps) == 3
    assert program.theta_total < 4.07


@pytest.mark.parametrize("n", [2, 5, 64])
def test_the_linear_protocol_takes_at_most_n_minus_one_swaps(n):
    psi = haar(n, np.random.default_rng(n))[0]
    program = compile_state(psi, "linear")
    couplers = [np.count_nonzero(np.triu(step.K, 1)) for step in program.steps]
    assert couplers[0] == n - 1
    assert set(couplers[1:]) == {0, 1}
    assert sum(couplers[1:]) <= n - 1
    assert element_error(program.unitary()[:, 0], psi) < 1e-9


@pytest.mark.parametrize("n", [3, 16])
def test_the_uniform_state_is_the_star_step(n):
    uniform = normalised(np.ones(n))
    (star,) = compile_state(uniform, "linear").steps
    assert star.theta * star.K[0, 1:] == pytest.approx(np.pi / np.sqrt(n) / 2)
    assert not np.triu(star.K, 1)[1:].any()
    assert compile_state(uniform).theta_total <= star.theta + 1e-4


@pytest.mark.parametrize("method", ["auto", "aba", "linear", "optimal"])
def test_the_first_basis_state_takes_no_step(method):
    assert compile_state([-1j, 0, 0], method).steps == ()


@pytest.mark.parametrize("method", ["auto", "optimal"])
def test_a_qubit_without_amplitude_is_never_coupled(method):
    program = compile_state(normalised(np.array([1, 2j, 0, 1 - 1j, -1])), method)
    assert program.steps
    assert not any(np.delete(step.K[2], 2).any() for step in program.steps)


def test_a_large_state_takes_one_step_but_no_linear_protocol():
    rng = np.random.default_rng(2)
    psi = normalised(rng.normal(size=300) + 1j * rng.normal(size=300))
    assert element_error(compile_state(psi).unitary()[:, 0], psi) < 1e-9
    with pytest.raises(InputError, match="up to 256 qubits, not 300"):
        compile_state(psi, "linear")
