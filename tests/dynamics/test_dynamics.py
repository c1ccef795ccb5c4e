import numpy as np
import pytest
import qutip
from scipy.linalg import expm

from ses_control.core.errors import InputError
from ses_control.dynamics import Decoherence, evolve_density, propagate, unitary_path


def symmetric(rng, *shape):
    matrices = rng.uniform(-1, 1, (*shape, shape[-1]))
    return np.pi * 50e6 * (matrices + matrices.swapaxes(-1, -2))


def product_of_exponentials(hamiltonians, durations):
    total = np.eye(hamiltonians.shape[-1])
    for hamiltonian, dt in zip(
        hamiltonians, np.broadcast_to(durations, len(hamiltonians)), strict=True
    ):
        total = expm(-1j * hamiltonian * dt) @ total
    return total


@pytest.mark.parametrize("size", [1, 2, 5, 33])
@pytest.mark.parametrize("dt", [1e-9, -1e-9, 40e-9, 1e-5])
def test_propagate_agrees_with_expm_for_short_and_long_samples(size, dt):
    rng = np.random.default_rng(size)
    hamiltonians, state = symmetric(rng, 2, 6, size) + 3e9 * np.eye(size), rng.normal(size=size)
    wanted = [product_of_exponentials(each, dt) @ state for each in hamiltonians]
    np.testing.assert_allclose(propagate(hamiltonians, dt, state), wanted, atol=1e-9)


def test_propagate_broadcasts_states_and_takes_a_duration_per_sample():
    rng = np.random.default_rng(0)
    hamiltonians, durations = symmetric(rng, 4, 3), rng.uniform(0, 3e-9, 4)
    columns = propagate(hamiltonians, durations, np.eye(3))
    np.testing.assert_allclose(
        columns.T, product_of_exponentials(hamiltonians, durations), atol=1e-12
    )
    np.testing.assert_allclose(unitary_path(hamiltonians, durations)[-1], columns.T, atol=1e-12)


def test_propagate_leaves_its_arguments_alone_and_takes_no_samples():
    state = np.array([1, 0j])
    propagate(np.ones((3, 2, 2)), 1.0, state)
    assert state.tolist() == [1, 0]
    assert propagate(np.ones((0, 2, 2)), 1.0, state).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("hamiltonians", "dt", "state", "message"),
    [
        (np.eye(2), 1, [1, 0], r"shape \(\.\.\., T, n, n\), got \(2, 2\)"),
        ([[[0, 1], [2, 0]]], 1, [1, 0], r"element \[0, 0, 1\] is 1 and its mirror is 2"),
        ([[[0, np.nan], [np.nan, 0]]], 1, [1, 0], "finite and symmetric"),
        ([[[np.inf, 0], [0, 0]]], 1, [1, 0], "finite and symmetric"),
        ([[[0, 1j], [-1j, 0]]], 1, [1, 0], "must be real"),
        ([np.eye(2)], [1, 2], [1, 0], r"dt must be a number or have shape \(1,\)"),
        ([np.eye(2)], np.nan, [1, 0], "must be finite"),
        ([np.eye(2)], 1, [1, 0, 0], r"state must have shape \(2,\)"),
        (np.ones((2, 1, 2, 2)), 1, np.ones((3, 2)), r"or \(2, 2\), got \(3, 2\)"),
    ],
)
def test_propagate_names_what_is_wrong(hamiltonians, dt, state, message):
    with pytest.raises(InputError, match=message):
        propagate(hamiltonians, dt, state)


@pytest.mark.parametrize("longest", [2e-9, 3e-6], ids=["stepped", "exponentiated"])
def test_the_lindblad_equation_agrees_with_qutip(longest):
    rng = np.random.default_rng(1)
    hamiltonians = symmetric(rng, 3, 4)
    durations = np.array([1e-9, longest, 2e-9])
    t1, t2 = np.array([2e-6, 5e-6, np.inf]), np.array([3e-6, 1e-6, 2e-6])
    level = [qutip.basis(4, index) for index in range(4)]
    jumps = [level[0] * level[q + 1].dag() / np.sqrt(t1[q]) for q in range(3)]
    jumps += [np.sqrt(2 / t2[q] - 1 / t1[q]) * level[q + 1].proj() for q in range(3)]
    wanted, closed = level[1].proj(), level[1]
    for hamiltonian, dt in zip(hamiltonians, durations, strict=True):
        operator = qutip.Qobj(hamiltonian)
        evolution = (qutip.liouvillian(operator, jumps) * dt).expm()
        wanted, closed = evolution(wanted), (-1j * dt * operator).expm() * closed
    start = np.eye(4)[1]
    found = evolve_density(hamiltonians, durations, np.diag(start), Decoherence(t1, t2))
    np.testing.assert_allclose(found, wanted.full(), atol=1e-10)
    np.testing.assert_allclose(
        propagate(hamiltonians, durations, start), closed.full()[:, 0], atol=1e-10
    )
