"""A periodic routine gives the right value or a rejection, however far off it starts."""

import numpy as np
import pytest

from aliasing import (
    FAMILIES,
    Trial,
    crosstalk_off_by,
    cryoscope_with,
    outcome_of,
    rabi_from,
    ramsey_at,
)
from labs import make_lab
from ses_control.calibration import Signal, fit_curve


@pytest.fixture(scope="module")
def setup(tmp_path_factory):
    return make_lab(tmp_path_factory.mktemp("lab"), 2, chip="realistic", calibrated=True, seed=7)


@pytest.mark.parametrize("points", [8, 45, 60])
@pytest.mark.parametrize("hertz", [-74e6, 57e6])
def test_ramsey_finds_a_qubit_that_its_pulses_hardly_reach(setup, hertz, points):
    assert (
        outcome_of(setup, ramsey_at(setup.device, hertz, points=points, shots=1000))[0] == "right"
    )


def test_ramsey_says_when_its_pulses_do_not_reach(setup):
    outcome, message = outcome_of(setup, ramsey_at(setup.device, -200e6))
    assert outcome == "rejected"
    assert "spectroscopy" in message


@pytest.mark.parametrize(("factor", "turns", "points"), [(1, 10, 8), (4.2, 13, 41), (3, 19, 32)])
def test_rabi_finds_the_first_pi_pulse_from_a_sparse_sweep(setup, factor, turns, points):
    trial = rabi_from(setup.device, factor, turns=turns, points=points)
    assert outcome_of(setup, trial)[0] == "right"


def test_the_cryoscope_sees_a_whole_turn_between_two_lengths(setup):
    """The lengths alone would make it a gain of 0.85."""
    outcome, message = outcome_of(setup, cryoscope_with(setup.device, 2.6, longest=4e-8, shots=300))
    assert outcome == "rejected"
    assert "is above the limit of 1.5" in message


@pytest.mark.parametrize("error", [0.165, -0.35])
def test_crosstalk_is_found_under_a_pulse_that_turns_its_phase_several_times(setup, error):
    trial = crosstalk_off_by(setup.device, "q2", error, detuning=370e6)
    assert outcome_of(setup, trial)[0] == "right"


def test_one_lobe_of_a_pulse_that_turns_twice_is_no_delay(setup):
    believed = {"q1.delay": 8.4e-9, "q1.pi_amplitude": 0.185}
    trial = Trial("flux_delay", "q1", {"span": 9.6e-9}, believed, lambda *_: False)
    assert outcome_of(setup, trial)[0] == "rejected"


@pytest.mark.parametrize("family", ["ramsey", "rabi", "pulse_crosstalk", "delays"])
def test_random_settings_and_starts_give_no_wrong_value(setup, family):
    trials = [FAMILIES[family][1](setup.device, np.random.default_rng(seed)) for seed in range(4)]
    outcomes = [outcome_of(setup, trial)[0] for trial in trials]
    assert "wrong" not in outcomes
    assert "right" in outcomes


def test_a_labs_own_periodic_fit_can_ask_for_rivals():
    x, search = np.arange(12.0), {"rate": np.arange(0.1, 6, 0.05)}
    signal = Signal(x, np.cos(x), np.full(12, 0.02))
    fit = fit_curve(signal, lambda x, rate: np.cos(rate * x), search, periodic=True)
    assert "5.283" in fit.objection
