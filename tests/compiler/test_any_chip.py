import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import unitary_group

from compiler.chips import chip, infidelity, played_on
from ses_control import InputError, SesWarning, compile_observable, compile_state, compile_unitary
from ses_control.compiler import region, search
from ses_control.values.reach import Reach

TUNABLE = [(-1, 1), (-1, 0), (0, 0.7), (-0.8, 0.2)]
ALWAYS_ON = [(0.4, 0.4), (-0.5, -0.5), (0.2, 0.9)]


@pytest.fixture
def few_starts(monkeypatch):
    """More starts make a program shorter, and no more exact."""
    monkeypatch.setattr(search, "_STARTS", {3e6: 2})


def haar(size, seed=0):
    return unitary_group.rvs(size, random_state=seed)


def random_chip(rng, size, ranges):
    """A random tree and a few more couplers, each with a range of its own."""
    graph = nx.random_labeled_tree(size, seed=int(rng.integers(1000)))
    graph.add_edges_from(rng.choice(size, 2, replace=False) for _ in range(rng.integers(3)))
    bounds = np.multiply.outer([-1, 1], np.eye(size)) * rng.choice([0.5, 1, 4])
    for i, j in graph.edges:
        bounds[:, i, j] = bounds[:, j, i] = ranges[rng.integers(len(ranges))]
    return Reach(*bounds, np.ones(size, bool))


@pytest.mark.parametrize("seed", range(40))
def test_the_mesh_is_exact_and_within_any_tunable_chip(seed):
    rng = np.random.default_rng(seed)
    reach = random_chip(rng, size := rng.integers(2, 11), TUNABLE)
    use = (rng.permutation(size)[: rng.integers(2, size + 1)] + 1).tolist()
    U, options = haar(len(use), seed), {"method": "mesh", "reach": reach, "use": use}
    assert infidelity(reach, compile_unitary(U, **options), U, use) < 1e-13
    assert infidelity(reach, compile_state(U[0], **options), U[0], use) < 1e-13
    shuffle = np.eye(len(use))[rng.permutation(len(use))]
    assert infidelity(reach, compile_unitary(shuffle, **options), shuffle, use) < 1e-13


@pytest.mark.usefixtures("few_starts")
@pytest.mark.parametrize("seed", range(15))
def test_optimal_control_is_exact_and_within_any_chip(seed):
    rng = np.random.default_rng(seed)
    reach = random_chip(rng, size := rng.integers(3, 6), TUNABLE + ALWAYS_ON * (seed % 2))
    use = (rng.permutation(size)[: rng.integers(2, size + 1)] + 1).tolist()
    U, sample_angle = haar(len(use), seed), rng.choice([0.12, 0.3])
    options = {"reach": reach, "use": use, "sample_angle": sample_angle}
    if seed % 3 == 2:
        observable = (U * np.arange(len(use))) @ U.conj().T
        program, eigenvalues = compile_observable(observable, **options)
        W = played_on(reach, program)[np.ix_(*[np.subtract(use, 1)] * 2)]
        assert W @ observable @ W.conj().T == pytest.approx(np.diag(eigenvalues), abs=1e-4)
    else:
        wanted = U[0] if seed % 3 else U
        program = (compile_state if seed % 3 else compile_unitary)(wanted, **options)
        assert infidelity(reach, program, wanted, use) < 1e-9
    assert all(step.theta <= sample_angle for step in program.steps if step.is_slice)


@pytest.mark.usefixtures("few_starts")
def test_a_grid_gets_short_smooth_pulses_and_a_state_shorter_still():
    reach, U = chip("grid:2x3", 6, upper=0), haar(6)
    program, mesh = (compile_unitary(U, method, reach=reach) for method in ("auto", "mesh"))
    assert program.theta_total < 0.5 * mesh.theta_total
    K = np.array([step.K for step in program.steps])
    assert np.abs(np.diff(K, axis=0))[:, reach.coupled].mean() < 0.2
    assert compile_state(U[0], reach=reach).theta_total < 0.7 * program.theta_total


@pytest.mark.usefixtures("few_starts")
def test_with_fixed_couplers_each_slice_fills_a_sample_and_every_run_is_the_same():
    reach, U = chip("chain", 3, 0.4, 0.4), haar(3)
    first, again = (compile_unitary(U, reach=reach, sample_angle=0.25) for _ in range(2))
    assert [step.theta for step in first.steps] == pytest.approx([0.25] * len(first.steps))
    assert np.array_equal([step.K for step in first.steps], [step.K for step in again.steps])
    assert infidelity(reach, first, U) < 1e-9


@pytest.mark.usefixtures("few_starts")
def test_a_few_qubits_of_a_long_chain_leave_the_rest_alone():
    reach, U, use = chip("chain", 60), haar(3), [44, 41, 43]
    program = compile_unitary(U, reach=reach, use=use)
    assert infidelity(reach, program, U, use) < 1e-9
    touched = np.flatnonzero(sum(abs(step.K) for step in program.steps).any(axis=0))
    assert touched.tolist() == [40, 41, 42, 43]


@pytest.mark.usefixtures("few_starts")
@pytest.mark.parametrize("detuning", [0.3, 3])
def test_qubits_that_a_unitary_leaves_in_place_get_their_phases(detuning):
    reach, U = chip("chain", 6, detuning=detuning), np.diag(np.exp(1j * np.arange(6.0)))
    U[1:4, 1:4] = haar(3)
    assert infidelity(reach, compile_unitary(U, reach=reach), U) < 1e-9


@pytest.mark.usefixtures("few_starts")
def test_what_leaks_through_fixed_couplers_is_called_back():
    reach, U, use = chip("chain", 8, 0.4, 0.4), haar(3), [2, 4, 5]
    assert infidelity(reach, compile_unitary(U, reach=reach, use=use), U, use) < 1e-9


@pytest.mark.usefixtures("few_starts")
@pytest.mark.parametrize(
    "U", [np.diag([1, -1, 1, 1j]), expm(1e-3j * haar(4) + 1e-3j * haar(4).conj().T)]
)
def test_small_changes_are_made_beside_a_fixed_coupler(U):
    lower, upper = np.array([(tunable := chip("chain", 4)).lower, tunable.upper])
    lower[0, 1] = lower[1, 0] = upper[0, 1] = upper[1, 0] = 0.16
    reach = Reach(lower, upper, tunable.alive)
    assert infidelity(reach, compile_unitary(U, reach=reach), U) < 1e-9


def test_a_miss_is_told(monkeypatch):
    monkeypatch.setattr(search, "_STARTS", {3e6: 1})
    monkeypatch.setattr(region, "_MOST_RINGS", 3)
    reach, U, use = chip("chain", 12, 0.4, 0.4, detuning=2), haar(2), [1, 2]
    with pytest.warns(SesWarning, match="reaches an infidelity of") as notes:
        program = compile_unitary(U, reach=reach, use=use)
    assert f"{infidelity(reach, program, U, use):.1e}" in str(notes[0].message)


def test_dead_parts_are_routed_around():
    reach, U, use = chip("ring", 6, dead=[1]), haar(2), [1, 3]
    assert infidelity(reach, compile_unitary(U, "mesh", reach=reach, use=use), U, use) < 1e-13


def test_the_mesh_takes_what_is_too_large_to_search(monkeypatch):
    monkeypatch.delattr(search, "shortened")
    reach, U = chip("grid:7x7", 49), haar(49)
    program = compile_unitary(U, reach=reach)
    assert len(program.steps) == 49 + 1
    assert infidelity(reach, program, U) < 1e-13


def test_a_complete_graph_keeps_its_closed_forms():
    U, weak = haar(4), chip("complete", 4, -0.5, 0.5)
    plain = compile_unitary(U)
    for reach, use in [(chip("complete", 4), None), (chip("complete", 6, dead=[1]), [6, 3, 1, 4])]:
        program = compile_unitary(U, reach=reach, use=use)
        assert [step.theta for step in program.steps] == [step.theta for step in plain.steps]
        assert infidelity(reach, program, U, use) < 1e-13
    slowed = compile_unitary(U, "aba", reach=weak)
    assert len(slowed.steps) == 3
    assert infidelity(weak, slowed, U) < 1e-13


@pytest.mark.usefixtures("few_starts")
def test_without_detuning_a_chain_makes_what_keeps_its_symmetry_and_a_triangle_anything():
    chain, triangle = chip("chain", 3, detuning=0), chip("ring", 3, detuning=0)
    psi = np.array([1, 1j, -1]) / 3**0.5
    assert infidelity(chain, compile_state(psi, reach=chain), psi) < 1e-9
    assert infidelity(triangle, compile_unitary(haar(3), reach=triangle), haar(3)) < 1e-9


@pytest.mark.parametrize(
    ("reach", "options", "message"),
    [
        (chip(["c1_2"], 3), {}, "in pieces: no path of working couplers joins q1 and q3"),
        (chip("chain", 4, dead=[2]), {"use": [1, 2, 4]}, "in pieces.* joins q1 and q4"),
        (chip("ring", 3, dead=[1]), {}, "needs q2, which is marked dead"),
        (chip("chain", 3, detuning=0), {}, "cannot break a symmetry"),
        (chip("chain", 3, 0.4, 0.4, detuning=0), {}, "can play only its own Hamiltonian"),
        (chip("chain", 3), {"method": "aba"}, "aba needs a tunable coupler of either sign"),
        (chip("chain", 3, 0.4, 0.4), {"method": "mesh"}, "mesh needs couplers that can be turned"),
        (chip("chain", 4), {}, "for 3 qubits, but the chip has 4. Say with `use`"),
        (chip("chain", 4), {"use": [1, 2, 5]}, "must list 3 different qubits, from 1 to 4"),
        ("chain", {}, "Give setup.device.reach"),
    ],
)
def test_what_no_program_can_do_is_refused_with_the_cause(reach, options, message):
    with pytest.raises(InputError, match=message):
        compile_unitary(haar(3), reach=reach, **options)


def test_a_large_unitary_on_fixed_couplers_is_refused_at_once():
    with pytest.raises(InputError, match="would have to follow 64 qubits"):
        compile_unitary(haar(64), reach=chip("chain", 64, 0.4, 0.4))
