import numpy as np
import pytest

from runs import swap
from ses_control import Experiment, run
from ses_control.core.fidelity import classical_infidelity
from ses_control.readout import AssignmentErrors, Histogram, estimate
from ses_control.readout.shot_noise import shot_noise_by_qubit
from ses_control.report.infidelities import classical, coherent


def said(ideal, shots, lost, false_one, false_zero):
    errors = AssignmentErrors(*(np.full(len(ideal), each) for each in (false_one, false_zero)))
    arrays = (np.array([each], float) for each in (ideal, shots, lost))
    return shot_noise_by_qubit(*arrays, errors).sum(), errors


@pytest.mark.parametrize("shots", [10**4, 10**9])
def test_with_perfect_readout_it_is_chi_square_over_four_times_the_kept_shots(shots):
    found, _ = said([0.1, 0.2, 0.3, 0.4, 0], shots, 0.25, 0.0, 0.0)
    assert found == pytest.approx(3 / (4 * 0.75 * shots), rel=0.01)


@pytest.mark.parametrize("ideal", [[1, 0, 0, 0, 0, 0], [0.4, 0.3, 0.2, 0.09, 0.009, 0.001]])
def test_it_is_what_the_estimator_makes_of_a_perfect_chip_with_poor_readout(ideal):
    rng, (found, errors) = np.random.default_rng(0), said(ideal, 1000, 0.3, 0.04, 0.1)
    states = rng.choice(7, (150, 1000, 1), p=[0.3, *np.multiply(ideal, 0.7)])
    runs = rng.random((150, 1000, 6)) < np.where(states == np.arange(1, 7), 0.9, 0.04)
    seen = [
        classical_infidelity(estimate(Histogram.of(b), errors).occupations, ideal) for b in runs
    ]
    assert found == pytest.approx(np.mean(seen), rel=0.15)
    assert found > 2 * said(ideal, 1000, 0.0, 0.0, 0.0)[0]


def test_a_mixture_has_no_noise_from_its_weights(ses):
    result = run(Experiment(initial={"density": np.diag([0.3, 0.7])}, shots=1000), seed=0)
    assert classical(result).shot_noise < 0.05 / (4 * 1000)


def test_of_amplitudes_it_is_how_far_those_of_a_perfect_chip_scatter(ses):
    repeats = {"vary": "disorder", "width": 0, "draws": 6}
    experiment = swap(measure="amplitudes", shots=400).replace(sweep=[repeats])
    results = [run(experiment, seed=seed) for seed in range(4)]
    overlaps = [
        (r.amplitudes.conj() * r.complex_figure("ideal_amplitudes")).sum(1) for r in results
    ]
    noise = np.mean([coherent(result).shot_noise for result in results])
    assert noise == pytest.approx(np.mean(1 - np.abs(overlaps) ** 2), rel=0.4)


def test_it_stands_beside_every_infidelity(ses):
    run(swap(shots=1000), seed=0)
    shown = ses("show", "--json").json
    assert shown["classical_infidelity_shot_noise"] == pytest.approx(1 / 4000, rel=0.01)
    line = f"{shown['classical_infidelity']:.1e} (shot noise alone would give 2.5e-04)"
    assert f"Classical infidelity: {line}" in ses("show").stdout

    run(swap([1, 2], shots=1000, measure="unitary"), seed=0)
    noise = ses("show", "--json").json["process_infidelity_shot_noise"]
    text = ses("show").stdout
    assert f"on average (shot noise alone would give {np.mean(noise):.1e}, which is taken" in text
    assert f"  {noise[1]:.1e}\n" in text
    assert text.count("shot noise alone would give 2.5e-04") == 2
