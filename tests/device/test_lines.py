import numpy as np
import pytest
from scipy.signal import lfilter, lsim

from devices import FILTERS, device_of, pairs_device

SAMPLES = np.r_[0, 0, 1, -0.5, 0.3, np.zeros(25)]
FINE = 200  # steps of the reference in each nanosecond


def through(numerator, denominator, signal):
    """A transfer function in s, per nanosecond."""
    return lsim((numerator, denominator), signal, np.arange(len(signal)) / FINE, interp=False)[1]


def later(signal, nanoseconds):
    steps = round(nanoseconds * FINE)
    return np.r_[np.zeros(steps), signal[:-steps]]


def test_a_line_responds_as_its_transfer_functions_say():
    own = {"delay": 0.37e-9, "bandwidth": 280e6, "tail": -0.06, "tail_time": 12e-9}
    lines = device_of(2, {"q1": own, "q2": own | {"filters": FILTERS}}).model.lines
    fast = 1 / (2 * np.pi * 0.28)
    signal = later(np.repeat(SAMPLES, FINE), 0.37)
    plain = through([0.94 * 12 + 0.06 * fast, 1], np.polymul([fast, 1], [12, 1]), signal)
    signal = through([0.9 * 8, 1], [8, 1], plain)
    signal += through([0.02 * 40, 0], [40, 1], signal) + through([-0.04 * 600, 0], [600, 1], signal)
    signal = through([1], [1 / np.pi, 1], (signal + 0.03 * later(signal, 4.6)) / 1.03)
    signal = lfilter([1], FILTERS[-1]["coefficients"], signal.reshape(-1, FINE), axis=0).ravel()
    arrived = lines.response(np.tile(SAMPLES, (3, 1)), 1e9)
    np.testing.assert_allclose(arrived[0], plain.reshape(120, -1).mean(axis=1), atol=8e-3)
    np.testing.assert_allclose(arrived[1], signal.reshape(120, -1).mean(axis=1), atol=2e-2)
    late = signal.reshape(120, -1).mean(axis=1)[40:]
    np.testing.assert_allclose(arrived[1, 40:], late, atol=3e-4)
    np.testing.assert_allclose(arrived[2], np.repeat(SAMPLES, 4), atol=1e-10)


def test_the_slopes_of_every_filter_agree_with_differences():
    model, rng = pairs_device().model, np.random.default_rng(0)
    model = model.with_values({"delay": rng.uniform(-1e-9, 1e-9, 7), "bandwidth": np.full(7, 3e8)})
    slopes = model.lines.pulse_slopes(1e9, 30, model.parameters)
    assert {"delay", "filters.0.coefficients", "filters.1.taus", "filters.3.bandwidth"} < {*slopes}
    for name, slope in slopes.items():
        parameter = model.parameters[name]
        step = 1e-4 * parameter.widths * (parameter.values if parameter.by_factors else 1)
        step = step * rng.uniform(0.5, 1, len(step))
        up, down = (model.with_values({name: parameter.values + s}).lines for s in (step, -step))
        change = (up.pulse(1e9, 30)[1] - down.pulse(1e9, 30)[1]).sum(axis=0) / 2
        np.testing.assert_allclose(step @ slope, change, 1e-3, 1e-10)


@pytest.mark.parametrize("rate", [1e9, 2.5e9])
def test_a_predistorted_step_is_flat_and_on_time(rate):
    lines = pairs_device().model.lines
    lead, samples = lines.predistort(np.ones((7, 300)), rate, 100)
    arrived = lines.response(samples, rate).reshape(7, samples.shape[1], -1).mean(axis=-1)
    assert np.abs(arrived[:, lead + 30 : lead + 290] - 1).max() < 5e-4
    assert np.abs(arrived[:, lead + 330 :][:, :50]).max() < 5e-4
    np.testing.assert_allclose(arrived[:, : lead + 150].sum(axis=1), 150, atol=0.03)
