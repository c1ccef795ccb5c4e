"""Filters in other packages' conventions, against the corrections that those packages play."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import bilinear, lfilter

from devices import device_of
from ses_control.core.errors import InputError

MEASURED = Path(__file__).parents[3] / "shared/data/chips"
TERMS = [[-0.12, 9.0], [0.04, 300.0]]
TAPS = [1.05, -0.04, 0.02, -0.01]
TIMES = np.arange(600) + 0.5


def lines_with(filters):
    return device_of(2, {"q1": {"filters": filters}}).model.lines.restricted(np.array([0]))


def arrived(lines, samples, rate=1e9):
    return lines.response(samples[None], rate).reshape(len(samples), -1).mean(axis=1)


def correction_of(amplitude, tau):
    """The inverse of 1 + a·exp(−t/τ), by Tustin's rule at one sample in each unit of τ."""
    return bilinear([tau, 1], [(1 + amplitude) * tau, 1])


@pytest.mark.parametrize(("rate", "more"), [(1e9, {}), (2e9, {"sample_rate": "2 GHz"})])
def test_qibolab_filters_are_a_cascade_of_corrections_counted_in_samples(rate, more):
    pasted = [{"kind": "exp", "amplitude": amplitude, "tau": tau} for amplitude, tau in TERMS]
    lines = lines_with({"qibolab": [*pasted, {"kind": "fir", "coefficients": TAPS}]} | more)
    corrected = lfilter(TAPS, 1, np.ones(600))
    for term in TERMS:
        corrected = lfilter(*correction_of(*term), corrected)
    np.testing.assert_allclose(arrived(lines, corrected, rate), 1, atol=3e-4)
    lead, samples = lines.predistort(np.ones((1, 600)), rate, 0)
    np.testing.assert_allclose(samples[0, lead : lead + 600], corrected, atol=4e-4)


def test_quam_exponentials_are_a_sum_or_a_cascade_by_version():
    port = {"exponential_filter": TERMS, "port_id": 3, "feedback_filter": None, "delay": 0}
    summed = arrived(lines_with({"quam": port, "qop": 3.5}), np.ones(600))
    wanted = 1 + sum(amplitude * np.exp(-TIMES / tau) for amplitude, tau in TERMS)
    np.testing.assert_allclose(summed, wanted, atol=1e-4)
    cascade = lines_with({"quam": port, "qop": "3.4.1"})
    corrected = lfilter(*correction_of(*TERMS[0]), lfilter(*correction_of(*TERMS[1]), np.ones(600)))
    np.testing.assert_allclose(arrived(cascade, corrected), 1, atol=3e-4)
    assert abs(arrived(cascade, np.ones(600))[0] - summed[0]) > 4e-3


def test_quam_taps_are_half_a_nanosecond_on_an_opx1000_and_a_high_pass_decays():
    lines = lines_with({"quam": {"feedforward_filter": TAPS}, "qop": 3.5})
    np.testing.assert_allclose(arrived(lines, lfilter(TAPS, 1, np.ones(50)), 2e9), 1, atol=1e-9)
    lines = lines_with({"quam": {"high_pass_filter": 2000}, "qop": 3.5})
    np.testing.assert_allclose(arrived(lines, np.ones(600)), np.exp(-TIMES / 2000), atol=1e-6)


def test_the_taps_of_an_opx_plus_give_back_the_line_that_they_were_made_for():
    terms = [*TERMS, [0.02, 3000.0], [-0.01, 20_000.0]]
    forward, feedback, corrected = [1.0], [], np.ones(600)
    for term in terms:
        taps, (_, pole) = correction_of(*term)
        forward, feedback = np.convolve(forward, taps), [*feedback, -pole]
        corrected = lfilter(taps, [1, pole], corrected)
    port = {"feedforward_filter": forward.tolist(), "feedback_filter": feedback}
    np.testing.assert_allclose(
        arrived(lines_with({"quam": port, "qop": 2.4}), corrected), 1, atol=1e-4
    )


@pytest.mark.parametrize(
    ("filters", "message"),
    [
        ([{"kind": "exp", "amplitude": 0.1, "tau": 8.6}], "did you mean 8.6 ns.*under `qibolab:`"),
        ({"quam": {"exponential_filter": TERMS}}, "a cascade up to QOP 3.4"),
        ({"quam": {"exponential_filter": TERMS}, "qop": 2.4}, "QOP 2.4 has no exponential_filter"),
        ({"quam": {"exponential": TERMS}, "qop": 3.5}, "exponential is no filter of a QuAM port"),
        ({"quam": {"crosstalk": {"6": 0.05}}, "qop": 3.5}, "port's crosstalk is a correction"),
        ({"qibolab": [{"kind": "exp", "amplitude": 0.1}]}, "tau is missing"),
        ({"kind": "exp", "amplitude": 0.1, "tau": "8 ns"}, "Give a list of filters"),
        ([{"kind": "fir", "coefficients": [0.1, 1.0]}], "No line is corrected by these taps"),
        ([{"kind": "exp_sum", "amplitudes": [-0.6, -0.6], "taus": [1e-8, 1e-6]}], "No waveform"),
        ([{"kind": "exp_sum", "amplitudes": [0.1], "taus": []}], "one tau for each amplitude"),
        ([{"kind": "echo"}], "'echo' is not known"),
    ],
)
def test_filters_that_could_be_misread_are_refused(filters, message):
    with pytest.raises(InputError, match=message):
        device_of(2).updated({"q1.filters": filters})


@pytest.mark.skipif(not MEASURED.is_dir(), reason="needs ../shared/data/chips")
def test_every_measured_filter_set_can_be_pasted_and_undone():
    sets = [
        {"qibolab": entry["filters"]}
        for entry in json.loads((MEASURED / "tii_flux_filters.json").read_text())
    ]
    ports = json.loads((MEASURED / "sinica_5q4c_extract.json").read_text())["ports"].values()
    sets += [{"quam": port | {"crosstalk": None}, "qop": 3.5} for port in ports]
    for filters in sets:
        lines = lines_with(filters)
        lead, samples = lines.predistort(np.ones((1, 200)), 1e9, 0)
        assert np.std(arrived(lines, np.ones(200))) > 1e-3
        assert np.abs(arrived(lines, samples[0])[lead : lead + 200] - 1).max() < 5e-4
