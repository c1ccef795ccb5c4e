import math

import numpy as np
import pytest
from scipy.linalg import expm

import paper
from compiler.cases import element_error, haar, hermitian, normalised, played
from ses_control.compiler import (
    compile_hamiltonian,
    compile_observable,
    compile_state,
    compile_unitary,
)
from ses_control.compiler.grape import Goal, infidelity_and_gradient
from ses_control.core.errors import SesWarning
from ses_control.core.fidelity import process_infidelity


@pytest.mark.parametrize(("n", "count", "reach"), [(5, 3, 1.45), (8, 2, 1.25)])
def test_haar_unitaries_reach_their_mean_angle(n, count, reach):
    rng = np.random.default_rng(1)
    angles = []
    for _ in range(count):
        U = haar(n, rng)
        program = compile_unitary(U, "optimal")
        assert process_infidelity(played(program), U) < 1e-5
        assert all(step.is_slice for step in program.steps)
        angles.append(program.theta_total)
    assert np.mean(angles) <= reach


@pytest.mark.parametrize("sample_rate", [1e9, 2.5e9, 25e9])
def test_slices_are_whole_samples_and_fewer_than_those_of_auto(sample_rate):
    sample_angle = 2 * np.pi * 50e6 / sample_rate
    U = haar(5, np.random.default_rng(2))
    program, auto = compile_unitary(U, "optimal", sample_angle=sample_angle), compile_unitary(U)
    assert all(step.is_slice and step.theta <= sample_angle for step in program.steps)
    assert len(program.steps) < sum(math.ceil(step.theta / sample_angle) for step in auto.steps)
    assert program.theta_total <= auto.theta_total
    assert process_infidelity(played(program), U) < 1e-5


@pytest.mark.parametrize("sample_angle", [None, 0.3])
def test_what_cannot_be_shortened_stays_exact(sample_angle):
    swap = np.array([[0, 1], [1, 0]])
    program = compile_unitary(swap, "optimal", sample_angle=sample_angle)
    assert len(program.steps) == (6 if sample_angle else 1)
    assert program.theta_total == pytest.approx(np.pi / 2)
    assert element_error(played(program), swap) < 1e-9


def test_a_state_needs_only_its_own_column():
    psi = normalised(paper.TARGET)
    program = compile_state(psi, "optimal")
    assert program.theta_total < 0.7
    assert 1 - abs(np.vdot(psi, played(program)[:, 0])) ** 2 < 1e-5


def test_an_observable_needs_no_phases():
    observable = hermitian(4, np.random.default_rng(3))
    program, eigenvalues = compile_observable(observable, "optimal")
    assert program.theta_total < compile_observable(observable)[0].theta_total
    eigenvectors = np.linalg.eigh(observable)[1][:, eigenvalues.argsort().argsort()]
    assert 1 - np.mean(np.abs(np.diag(played(program) @ eigenvectors)) ** 2) < 1e-5


def test_a_hamiltonian_is_shortened_too():
    H = hermitian(3, np.random.default_rng(4))
    program = compile_hamiltonian(H, 0.5, "optimal")
    assert program.theta_total < compile_hamiltonian(H, 0.5).theta_total
    assert process_infidelity(played(program), expm(-0.5j * H)) < 1e-5


def test_beyond_its_limit_optimal_says_so_and_gives_auto():
    psi = haar(33, np.random.default_rng(5))[0]
    with pytest.warns(SesWarning, match="up to 32 qubits. For these 33"):
        program = compile_state(psi, "optimal", sample_angle=0.1)
    assert program.theta_total == pytest.approx(compile_state(psi).theta_total)
    assert all(step.is_slice and step.theta <= 0.1 for step in program.steps)


@pytest.mark.parametrize(("columns", "free_phases"), [(4, False), (4, True), (1, False)])
def test_the_gradient_is_exact(columns, free_phases):
    rng = np.random.default_rng(6)
    inputs, outputs = haar(4, rng)[:, :columns], haar(4, rng)[:, :columns]
    goal = Goal(inputs, outputs, np.ones((4, 4), bool), free_phases)
    generators, direction = np.real([[hermitian(4, rng) for _ in range(3)] for _ in range(2)])
    generators[1] = 0
    ahead, behind = (
        infidelity_and_gradient(goal, generators + h * direction) for h in (1e-6, -1e-6)
    )
    slope = np.vdot(infidelity_and_gradient(goal, generators)[1], direction)
    assert slope == pytest.approx((ahead[0] - behind[0]) / 2e-6, abs=1e-8)
