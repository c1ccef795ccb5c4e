import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import unitary_group

from fringe_counts import Bench, random_symmetric
from ses_control.core.fidelity import process_infidelity
from ses_control.estimators.reference import Reference, faint_qubits
from ses_control.estimators.tomography import estimate_columns

CHAIN = np.eye(4, k=1) + np.eye(4, k=-1)


def reference_of(bench, shots, wrong=0.0, rest=0.0):
    """The chip's probe is `wrong` by so much in every element."""
    at_rest, probe = expm(-1j * rest * CHAIN), expm(-0.7j * CHAIN)
    played = expm(-0.7j * (CHAIN + wrong * random_symmetric(4, bench.rng)))
    return Reference.of(bench.fringes(at_rest, shots), bench.fringes(played, shots), at_rest, probe)


@pytest.mark.parametrize("leak", [0, 0.05])
@pytest.mark.parametrize("rest", [0, 0.1])
def test_the_references_take_out_line_phases_idling_and_crosstalk(leak, rest):
    rng = np.random.default_rng(1)
    bench, U = Bench(4, rng, leak), unitary_group.rvs(4, random_state=rng)
    reference = reference_of(bench, 10**8, wrong=0.15, rest=rest)
    unrelated = np.eye(4, dtype=complex)
    found = estimate_columns(bench.fringes(U, 10**8), reference, range(4), unrelated, unrelated)
    assert abs(found.values - U).max() < 1e-3
    assert found.coherence == pytest.approx(1, abs=0.01)
    assert 1e-3 < reference.probe_error < 0.05


@pytest.mark.parametrize("exchange", [(0.04, 0), (0.03, 0.03), (0, 0.04)])
def test_stray_exchange_is_put_down_to_the_pulse_during_which_it_acts(exchange):
    rng = np.random.default_rng(1)
    bench, U = Bench(4, rng, exchange=exchange), unitary_group.rvs(4, random_state=rng)
    bench.idling = np.ones((2, 4))
    reference = reference_of(bench, 10**7, wrong=0.1)
    found = estimate_columns(bench.fringes(U, 10**7), reference, range(4), U, U)
    assert process_infidelity(found.values, U) < 1e-5


def test_a_state_is_corrected_for_unequal_dephasing_and_crosstalk():
    rng = np.random.default_rng(2)
    bench, H = Bench(4, rng, 0.05), 3 * random_symmetric(4, rng)
    U, damped = expm(-1j * H), expm(-1j * H - np.diag([0.1, 0.5, 0.2, 0.05]))
    fringes, reference = bench.fringes(damped, 10**8, [2]), reference_of(bench, 10**8)
    found = estimate_columns(fringes, reference, [2], U, damped)
    assert abs(found.values[:, 0] - U[:, 2]).max() < 1e-3
    assert found.coherence == pytest.approx(np.linalg.norm(damped[:, 2]), abs=0.01)
    assert abs(estimate_columns(fringes, reference, [2], U, U).values[:, 0] - U[:, 2]).max() > 0.02


def test_error_bars_cover_and_the_infidelity_has_no_bias():
    rng, scores, misses = np.random.default_rng(3), [], []
    for trial in range(40):
        bench, U = Bench(4, rng, 0.04 * (trial % 2)), unitary_group.rvs(4, random_state=rng)
        asked = U @ expm(-0.04j * random_symmetric(4, rng))
        reference = reference_of(bench, 2000)
        found = estimate_columns(bench.fringes(U, 2000), reference, range(4), asked, asked)
        error = found.values - U
        scores.append(np.stack([error.real, error.imag], -1) / found.stderr)
        value, stderr = found.infidelity(asked)
        misses.append((value - process_infidelity(U, asked), stderr, found.noise().value))
    assert 0.92 < np.mean(np.abs(scores) < 1.96) < 0.975
    miss, stderr, noise = np.transpose(misses)
    assert abs(miss.mean()) < 0.3 * noise.mean()
    assert 0.7 < miss.std() / stderr.mean() < 1.4


def test_a_qubit_without_a_fringe_is_named():
    bench = Bench(4, np.random.default_rng(4))
    assert faint_qubits(bench.fringes(np.diag([1, 1, 0, 1]), 500)).tolist() == [0, 0, 1, 0]
