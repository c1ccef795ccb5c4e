"""Routines on single qubits: they look further, tolerate misfit, and let no wrong value through."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure

from calibrating import edit_chip, run_plan, statuses
from labs import edit, true_chip, write_lab
from ses_control.calibration.routine import Attempt, FitError
from ses_control.calibration.routines.idle import IdleFrequencies
from ses_control.calibration.routines.line_scan import fit_line
from ses_control.calibration.routines.resonances import centres, find_resonances
from ses_control.calibration.routines.spectroscopy import Spectroscopy
from ses_control.setup import load_setup

ON_Q1 = {"targets": ["q1"]}


@pytest.fixture
def path(tmp_path):
    return write_lab(tmp_path, 2)


@pytest.fixture
def gmon(tmp_path):
    return write_lab(tmp_path, 2, chip="gmon", calibrated=True, seed=1)


def results(done, target="q1"):
    return done.routines[-1].targets[target].results


@pytest.mark.parametrize("factor", [1 / 13, 1 / 25, 0.3, 4])
def test_rabi_finds_a_pulse_far_from_its_guess_and_no_alias(path, factor):
    """At 1/25 of the guess, every amplitude of the first sweep is a whole turn."""
    edit_chip(path, "q1", rabi_rate=5e8 / factor)
    done = run_plan(path, {"routine": "rabi", **ON_Q1})
    assert done.setup.device.qubits["q1"].pi_amplitude == pytest.approx(0.1 * factor, rel=0.02)


def test_rabi_takes_more_shots_of_a_faint_oscillation(gmon):
    right = load_setup(gmon).device.qubits["q1"].pi_amplitude
    edit_chip(gmon, "q1", noise="18 mV")
    done = run_plan(gmon, {"routine": "rabi", "settings": {"points": 21, "shots": 200}, **ON_Q1})
    assert done.ok
    assert done.setup.device.qubits["q1"].pi_amplitude == pytest.approx(right, rel=0.1)


def test_a_pulse_beyond_the_instruments_is_rejected(path):
    edit_chip(path, "q1", rabi_rate=5e8 / 40)
    done = run_plan(path, {"routine": "rabi", **ON_Q1})
    assert statuses(done) == {"rabi": {"q1": "failed"}}
    assert done.setup.device.qubits["q1"].pi_amplitude == 0.1


@pytest.mark.parametrize(("sweet_spot", "rabi_rate"), [(-0.78, 5e8), (-0.4, 1.5e8), (-0.66, 1e9)])
def test_spectroscopy_brings_a_qubit_home_from_beyond_its_span(path, sweet_spot, rabi_rate):
    edit_chip(path, "q1", sweet_spot=sweet_spot, rabi_rate=rabi_rate)
    done = run_plan(path, {"routine": "spectroscopy", "settings": {"points": 21}, **ON_Q1})
    found = true_chip(done.setup).frequencies(done.setup.device.parking)
    assert found[0] == pytest.approx(5.5e9, abs=5e6)


def split_line(span, apart):
    """A scan around 5.5 GHz of two lines as wide as a π pulse's. The lower is the stronger."""
    offsets = np.linspace(-0.5, 0.5, 33) * span
    lower, upper = (0.5 ** ((2 * (offsets + each * apart) / 80e6) ** 2) for each in (0.5, -0.5))
    i, q = 0.03 * np.random.default_rng(0).normal(size=(2, 33))
    steady = {"stderr": 0.03, "expected": 5.5e9, "span": span, "round": 0}
    columns = {"frequency": 5.5e9 + offsets, "i": lower + 0.9 * upper + i, "q": q}
    return columns | {key: np.full(33, value) for key, value in steady.items()}


def test_the_gap_between_two_lines_is_not_taken_for_the_qubit(path):
    device, routine = load_setup(path).device, Spectroscopy(cold=True)
    found = routine.fit(split_line(800e6, apart=130e6), "q1", device).results["frequency"]
    assert found.value == pytest.approx(5.435e9, abs=15e6)
    with pytest.raises(FitError, match="gap between two lines"):
        routine.fit(split_line(320e6, apart=280e6), "q1", device)


def test_both_parts_of_a_split_line_are_drawn_and_the_choice_is_said(path):
    data, routine, axes = split_line(800e6, apart=130e6), Spectroscopy(cold=True), Figure().gca()
    fit = routine.fit(data, "q1", load_setup(path).device)
    routine.report(axes, data, fit)
    assert axes.lines[0].get_xdata() == pytest.approx(data["frequency"] / 1e9)
    assert "split" in fit.notes[-1]


@pytest.mark.parametrize("cold", [False, True])
def test_a_qubit_that_is_lost_late_still_gets_the_widest_scan(path, cold):
    setup, routine, rng = load_setup(path), Spectroscopy(cold=cold), np.random.default_rng(0)

    def searched_after(span):
        lost = {"q1": Attempt({"span": np.array([span])}, None, FitError("No line."))}
        points = routine.follow_up(setup, lost, 7, rng)
        return {point.read(np.zeros((10, 2), complex))["q1"]["span"] for point in points}

    assert searched_after(800e6) == {2e9}
    assert not searched_after(2e9)


def test_a_qubit_whose_flux_line_is_cut_gets_no_arc(path):
    edit_chip(path, "q1", max_frequency=5.5e9, flux_period="10000 V")
    done = run_plan(path, {"routine": "flux_arc", "settings": {"points": 15}, **ON_Q1})
    assert statuses(done) == {"flux_arc": {"q1": "dead"}}
    assert done.setup.device.qubits["q1"].flux_period == 4


@pytest.mark.parametrize("t1", [0.8e-6, 400e-6])
def test_a_decay_is_found_outside_its_range(path, t1):
    edit_chip(path, "q1", t1=t1)
    value, stderr = results(run_plan(path, {"routine": "t1", **ON_Q1}))["t1"]
    assert abs(value - t1) < 4 * stderr < 0.4 * t1


def test_misfit_widens_the_error_bar_and_does_not_reject(path):
    edit_chip(path, "q1", frequency_noise=300e3)
    few, many = (
        run_plan(path, {"routine": "ramsey", "settings": {"shots": shots, "points": 24}, **ON_Q1})
        for shots in (100, 5000)
    )
    assert few.ok
    assert many.ok
    assert "Misfit" in many.routines[0].targets["q1"].message
    assert results(many)["offset"].stderr > results(few)["offset"].stderr / 3
    assert abs(results(many)["offset"].value) < 5e4


def test_heat_and_slow_noise_are_told_from_their_look_alikes(gmon):
    true = true_chip(load_setup(gmon)).truth.qubits["q1"]
    known = load_setup(gmon).device.qubits["q1"]
    blobs = results(run_plan(gmon, {"routine": "readout", "settings": {"shots": 40_000}, **ON_Q1}))
    noise = results(run_plan(gmon, {"routine": "t2_star", **ON_Q1}))["frequency_noise"]
    for (value, stderr), wanted in (
        (blobs["thermal"], true.thermal),
        (blobs["p1_given_0"], known.p1_given_0),
        (noise, true.frequency_noise),
    ):
        assert abs(value - wanted) < 4 * stderr < 0.6 * wanted


def test_readout_crosstalk_is_found_and_drive_crosstalk_is_not_taken_for_it(tmp_path):
    path = write_lab(tmp_path, 2, chip="gmon", calibrated=True, seed=1)
    np.savetxt(tmp_path / "chip_drive_crosstalk.csv", [[1, 0.15], [0.15, 1]], delimiter=",")
    np.savetxt(tmp_path / "chip_readout_crosstalk.csv", [[0, 0.15], [0, 0]], delimiter=",")
    done = run_plan(path, {"routine": "readout_crosstalk"})
    assert done.setup.device.value("readout_crosstalk.q1.q2") > 0.01
    assert abs(done.setup.device.value("readout_crosstalk.q2.q1")) < 0.003


def test_resonators_out_of_order_go_to_their_own_qubits_and_a_missing_one_is_dead(tmp_path):
    path = write_lab(tmp_path, 4, chip="transmon", graph="chain", cold=True)
    for name, frequency in {"q1": 6.87e9, "q2": 6.85e9, "q3": 6.93e9}.items():
        edit_chip(path, name, resonator=frequency)
    edit_chip(path, "q4", depth=0)
    done = run_plan(path, {"routine": "resonators", "settings": {"step": "1 MHz"}})
    found = done.setup.device.column("readout_frequency")[:3]
    assert found == pytest.approx([6.875e9, 6.855e9, 6.935e9], abs=6e6)
    assert done.dead == ["q4"]


@pytest.mark.parametrize("winding", [0.0, 1.9])
@pytest.mark.parametrize(
    ("baseline", "resonance"), [(1, -0.7), (1, -2), (0, 1)], ids=["dip", "phase only", "peak"]
)
def test_any_kind_of_resonance_is_found(baseline, resonance, winding):
    frequencies, rng = 7e9 + 0.6e6 * np.arange(120), np.random.default_rng(0)
    line = baseline + resonance / (1 + 2j * (frequencies - 7.0301e9) / 2e6)
    iq = line * np.exp(1j * winding * np.arange(120)) + rng.normal(0, 0.02, (120, 2)) @ [1, 1j]
    assert find_resonances(frequencies, iq, 0.02) == pytest.approx([7.0301e9], abs=0.3e6)
    assert centres(frequencies[42:63], iq[None, 42:63])[0] == pytest.approx([7.0301e9], abs=0.2e6)


def test_a_backend_that_ignores_the_delay_keeps_its_time_of_flight(path, monkeypatch):
    monkeypatch.setattr(
        "ses_control.values.playback.Readout.window_start", property(lambda r: r.start)
    )
    done = run_plan(path, {"routine": "time_of_flight"})
    assert done.ok
    assert done.setup.calibration == 0
    assert "does not depend on the delay" in done.routines[0].targets["chip"].message


@pytest.mark.parametrize(("graph", "size"), [("grid:4x4", 16), ("ring", 5), ("star", 5)])
def test_idle_frequencies_keep_neighbours_apart_and_under_their_tops(tmp_path, graph, size):
    device = load_setup(write_lab(tmp_path, size, graph=graph)).device
    device, routine = device.updated({"q2.max_frequency": 5.62e9}), IdleFrequencies()
    device = device.updated(routine.update(routine.fit({}, "chip", device), "chip", device))
    idle = device.idle_frequencies
    assert all(abs(idle[a] - idle[b]) >= 80e6 for a, b in device.graph.pairs)
    for around in device.graph.neighbours:
        assert all(abs(idle[a] - idle[b]) >= 25e6 for a, b in combinations(around, 2))
    assert idle[1] <= 5.47e9
    assert np.ptp(idle) < 300e6
    assert routine.update(routine.fit({}, "chip", device), "chip", device) == {}


def test_a_qubit_that_tops_out_too_low_brings_the_parking_down(path):
    edit(path, "max_frequency: 6 GHz", "max_frequency: 5.7 GHz")
    edit_chip(path, "q1", max_frequency=5.56e9, sweet_spot=-0.4)
    settings = {"points": 15, "whole": True}
    done = run_plan(path, {"routine": "flux_arc", "settings": settings, **ON_Q1})
    device = done.setup.device
    assert device.parking_frequency + device.g_max < 5.56e9
    found = true_chip(done.setup).frequencies(device.parking)
    assert found[0] == pytest.approx(device.parking_frequency, abs=3e6)


def test_a_line_that_a_coupler_splits_is_no_glitch():
    frequency = np.linspace(5.26e9, 5.58e9, 21)
    halves = [(5.355e9, 1.1e-3), (5.548e9, 1.3e-3)]
    signal = sum(height * 0.5 ** (((frequency - at) / 28e6) ** 2) for at, height in halves)
    fit = fit_line({"frequency": frequency, "signal": signal, "stderr": np.full(21, 1e-4)})
    assert fit.results["frequency"].value == pytest.approx(5.548e9, abs=5e6)
