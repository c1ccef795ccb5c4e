import numpy as np
import pytest
from scipy.linalg import block_diag

from compiler.cases import haar, hermitian, played
from ses_control.compiler import (
    compile_observable,
    compile_state,
    compile_unitary,
    decompose_density,
)


def projector(n, rng):
    v = haar(n, rng)[0]
    return np.outer(v, v.conj())


def mixture(n, rng):
    V = haar(n, rng)
    return (V * rng.dirichlet(np.ones(n))) @ V.conj().T


OBSERVABLES = {
    "complex": hermitian,
    "real": lambda n, rng: hermitian(n, rng).real,
    "imaginary": lambda n, rng: 1j * hermitian(n, rng).imag,
    "projector": projector,
    "ring": lambda n, rng: np.roll(np.eye(n), 1, 0) + np.roll(np.eye(n), -1, 0),
    "tiny": lambda n, rng: 1e-20 * hermitian(n, rng),
}


@pytest.mark.parametrize("family", OBSERVABLES)
@pytest.mark.parametrize("method", ["auto", "aba"])
def test_the_basis_change_diagonalises_the_observable(family, method):
    rng = np.random.default_rng(1)
    for n in (2, 3, 6, 64 if family in ("complex", "ring") else 4):
        observable = OBSERVABLES[family](n, rng)
        program, eigenvalues = compile_observable(observable, method)
        W = played(program)
        error = np.abs(W.conj().T * eigenvalues @ W - observable).max()
        assert error < 1e-9 * np.abs(observable).max()


@pytest.mark.parametrize("method", ["auto", "aba", "linear"])
def test_the_occupations_of_a_mixture_give_the_expectation(method):
    rng = np.random.default_rng(2)
    rho, observable = mixture(4, rng), hermitian(4, rng)
    change, eigenvalues = compile_observable(observable, method)
    occupations = sum(
        weight * np.abs(played(compile_state(psi, method) + change)[:, 0]) ** 2
        for weight, psi in decompose_density(rho)
    )
    assert eigenvalues @ occupations == pytest.approx(np.trace(rho @ observable).real, abs=1e-9)


@pytest.mark.parametrize("method", ["auto", "aba", "linear", "optimal"])
@pytest.mark.parametrize("diagonal", [[3, -1, 2, -1], [0, 0], [5]])
def test_a_diagonal_observable_takes_no_step_and_keeps_its_order(method, diagonal):
    program, eigenvalues = compile_observable(np.diag(diagonal), method)
    assert program.steps == ()
    assert eigenvalues.tolist() == diagonal


def test_the_free_phases_shorten_the_basis_change():
    rng = np.random.default_rng(3)
    observables = [hermitian(5, rng) for _ in range(4)]
    free = sum(compile_observable(M)[0].theta_total for M in observables)
    fixed = sum(compile_unitary(np.linalg.eigh(M)[1].conj().T).theta_total for M in observables)
    assert free < 0.8 * fixed


@pytest.mark.parametrize(
    "observable",
    [
        [[0, 1], [1, 0]],
        [[0, -1j, 0], [1j, 0, 0], [0, 0, 0]],
        projector(5, np.random.default_rng(4)),
    ],
)
def test_a_pair_or_a_projector_takes_one_step(observable):
    assert len(compile_observable(observable)[0].steps) == 1


@pytest.mark.parametrize("method", ["auto", "aba", "optimal"])
def test_a_qubit_outside_the_observable_is_never_coupled(method):
    observable = block_diag(0, projector(2, rng := np.random.default_rng(5)), hermitian(3, rng))
    program, eigenvalues = compile_observable(observable, method, sample_angle=0.3)
    assert eigenvalues[0] == 0
    assert not any(np.triu(step.K, 1)[observable == 0].any() for step in program.steps)


def test_a_diagonal_density_matrix_is_made_of_basis_states():
    weights, states = zip(*decompose_density(np.diag([0.25, 0, 0.5, 0.25])), strict=True)
    assert weights == (0.25, 0.5, 0.25)
    assert np.array_equal(states, np.eye(4)[[0, 2, 3]])


def test_a_pure_density_matrix_is_one_state():
    rho = projector(6, np.random.default_rng(6))
    ((weight, psi),) = decompose_density(rho)
    assert weight == 1
    assert np.outer(psi, psi.conj()) == pytest.approx(rho)
