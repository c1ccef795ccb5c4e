import subprocess
import sys

import numpy as np
import pytest
from scipy.linalg import block_diag, expm, schur

from compiler.cases import SYMMETRIC, UNITARIES, element_error, haar, hermitian, orthogonal, played
from ses_control.compiler import compile_generator, compile_hamiltonian, compile_unitary
from ses_control.compiler.decompositions import kak, two_steps
from ses_control.compiler.phase_search import _turned
from ses_control.compiler.phase_search import two_steps as two_step_cost
from ses_control.compiler.spectra import unitary_spectrum
from ses_control.core.errors import InputError, SesWarning


@pytest.mark.parametrize("family", UNITARIES)
def test_aba_is_exact(family):
    rng = np.random.default_rng(1)
    for n in [*range(2, 18), 23, 32, 47, 64]:
        U = UNITARIES[family](n, rng)
        program = compile_unitary(U, "aba")
        assert element_error(played(program), U) < 1e-9
        assert len(program.steps) <= 3


@pytest.mark.parametrize("family", UNITARIES)
def test_auto_is_exact_and_never_longer_than_aba(family):
    rng = np.random.default_rng(2)
    for n in (2, 3, 4, 6, 64):
        U = UNITARIES[family](n, rng)
        program = compile_unitary(U)
        assert element_error(played(program), U) < 1e-9
        assert program.theta_total <= compile_unitary(U, "aba").theta_total + 1e-9
        assert len(program.steps) <= (1 if family in SYMMETRIC else 3)


@pytest.mark.parametrize(("n", "count"), [(5, 20), (16, 2), (128, 1)])
def test_auto_reaches_its_mean_angle(n, count):
    rng = np.random.default_rng(3)
    unitaries = [haar(n, rng) for _ in range(count)]
    programs = [compile_unitary(U) for U in unitaries]
    assert np.mean([program.theta_total for program in programs]) <= 1.9
    assert element_error(played(programs[0]), unitaries[0]) < 1e-9


def test_the_search_is_deterministic():
    U = haar(5, np.random.default_rng(4))
    for one, other in zip(compile_unitary(U).steps, compile_unitary(U).steps, strict=True):
        assert one.theta == other.theta
        assert np.array_equal(one.K, other.K)


def test_two_steps_make_the_unitary_for_any_phases():
    rng = np.random.default_rng(5)
    U = haar(6, rng)
    angles, V = unitary_spectrum(U)
    program = two_steps(angles, V * np.exp(1j * rng.uniform(0, 7, 6)))
    assert len(program.steps) == 2
    assert element_error(played(program), U) < 1e-9


def test_the_slopes_of_the_search_are_those_of_the_angle():
    angles, V = unitary_spectrum(haar(4, np.random.default_rng(6)))
    point = np.exp(-1j * angles)[None], V[None]
    theta, slopes = two_step_cost(*point, power=1e5, free_rows=True)
    nudged = [_turned(*point, 1e-7 * direction[None]) for direction in np.eye(8)]
    differences = [(two_step_cost(*at, power=1e5)[0] - theta)[0] / 1e-7 for at in nudged]
    assert slopes[0] == pytest.approx(differences, abs=1e-4)


def test_aba_is_taken_where_it_is_shorter():
    H = hermitian(5, np.random.default_rng(7))
    first, _, last = compile_hamiltonian(H, 0.01).steps
    assert np.array_equal(first.K, -last.K)


@pytest.mark.parametrize("tilt", [0, 0.2886])
def test_kak_separates_conjugate_eigenvalues_where_the_printed_recipe_fails(tilt):
    rng = np.random.default_rng(8)
    D = np.array([0.4, -0.4, 1.1, -1.1])
    U = orthogonal(4, rng) * np.exp(-1j * D) @ orthogonal(4, rng)
    printed = schur((U @ U.T).real)[1]
    assert np.abs(np.triu(printed.T @ U @ U.T @ printed, 1)).max() > 0.1

    # With the tilt, it is the compiler's own first guess that confuses them.
    U = U * np.exp(-1j * tilt)
    O1, found, O2 = kak(U)
    assert np.abs(O1 * np.exp(-1j * found) @ O2.T - U).max() < 1e-12
    for factor in (O1, O2):
        assert np.isrealobj(factor)
        assert factor @ factor.T == pytest.approx(np.eye(4))


def test_linear_means_aba_for_a_unitary():
    U = haar(4, np.random.default_rng(9))
    assert compile_unitary(U, "linear").theta_total == compile_unitary(U, "aba").theta_total


@pytest.mark.parametrize("method", ["auto", "aba", "optimal"])
@pytest.mark.parametrize("typed", [False, True])
def test_qubits_in_different_blocks_are_never_coupled(method, typed):
    rng = np.random.default_rng(10)
    order = [3, 0, 5, 1, 4, 2]
    shuffle = np.ix_(order, order)
    U = block_diag(haar(3, rng), haar(2, rng), 1)[shuffle]
    if typed:
        with pytest.warns(SesWarning, match="nearest unitary"):
            program = compile_unitary(U.round(4), method, sample_angle=0.3)
    else:
        program = compile_unitary(U, method, sample_angle=0.3)
    assert element_error(played(program), U) < 1e-2
    assert not any(step.K[U == 0].any() for step in program.steps)


def test_grover_search_inverts_about_the_mean_in_one_all_to_all_step():
    n, marked = 16, 10
    inversion = compile_unitary(2 / n * np.ones((n, n)) - np.eye(n))
    (step,) = inversion.steps
    assert np.abs(step.K) == pytest.approx(1 - np.eye(n))
    assert step.theta == pytest.approx(np.pi / n)
    iteration = played(compile_generator(np.pi * np.diag(np.eye(n)[marked])) + inversion)
    final = np.linalg.matrix_power(iteration, 3) @ np.full(n, n**-0.5)
    assert abs(final[marked]) ** 2 == pytest.approx(np.sin(7 * np.arcsin(n**-0.5)) ** 2)


@pytest.mark.parametrize("method", ["auto", "aba"])
@pytest.mark.parametrize("time", [0, 0.3, -2, 1e4])
@pytest.mark.parametrize("real", [False, True])
def test_a_hamiltonian_is_simulated_and_a_long_time_makes_no_long_program(method, time, real):
    H = hermitian(5, np.random.default_rng(11))
    H = H.real if real else H
    program = compile_hamiltonian(H, time, method)
    assert element_error(played(program), expm(-1j * H * time)) < 1e-9
    assert program.theta_total < (np.pi if real else 2 * np.pi)
    assert len(program.steps) <= (1 if real else 3)


def test_a_real_hamiltonian_keeps_its_own_couplings_for_a_short_time():
    chain = np.eye(4, k=1) + np.eye(4, k=-1)
    (step,) = compile_hamiltonian(chain + 1e6 * np.eye(4), 0.5).steps
    assert np.array_equal(step.K, chain)
    assert step.theta == 0.5


def test_phases_beyond_double_precision_are_not_passed_off_as_right():
    H = [[0, 1e9], [1e9, 0]]
    with pytest.warns(SesWarning, match=r"2e\+10 rad.*good to about 2e-05 rad"):
        compile_hamiltonian(H, 20)
    with pytest.raises(InputError, match=r"1e\+15 rad.*Check the units"):
        compile_hamiltonian(H, 1e6)


def test_the_compiler_imports_nothing_slow():
    code = "import sys, ses_control.compiler; print(*{'qcodes', 'numba', 'scipy'} & {*sys.modules})"
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert result.stdout.split() == []
