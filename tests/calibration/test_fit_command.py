import csv
import re
from pathlib import Path

import numpy as np
import pytest

from lab_curves import FAMILIES, is_wrong, tried

MEASURED = Path(__file__).parents[3] / "shared" / "data" / "measured"
needs_measured = pytest.mark.skipif(
    not MEASURED.is_dir(), reason="../shared/data/measured is absent"
)


@needs_measured
@pytest.mark.parametrize(("name", "up", "down"), [("a", 0.094, 0.048), ("b", 0.059, 0.051)])
def test_measured_readout_matches_its_reference(ses, name, up, down):
    fitted = ses("fit", "readout", MEASURED / f"readout_{name}.csv", "--json").json
    assert (fitted["p1_given_0"], fitted["p0_given_1"]) == pytest.approx((up, down), abs=5e-4)


@needs_measured
def test_measured_t1_matches_its_reference(ses):
    fitted = ses("fit", "t1", MEASURED / "t1.csv", "--json").json
    assert (fitted["t1_s"], fitted["t1_stderr_s"]) == pytest.approx((10.7e-6, 0.4e-6), abs=0.05e-6)


@needs_measured
def test_measured_curves_give_their_reference_or_are_declined(ses):
    folder = MEASURED.with_name("fits")
    for case in csv.DictReader((folder / "expected.csv").read_text("utf-8").splitlines()):
        done = ses("fit", case["routine"], folder / case["file"], "--json")
        if done.status:
            assert (done.status, case["may_decline"]) == (1, "yes"), case["file"]
        else:
            wanted = pytest.approx(float(case["value"]), abs=float(case["tolerance"]))
            assert done.json[case["key"]] == wanted, case["file"]


def write(header, x, y):
    noise = np.random.default_rng(0).normal(0, 0.01, len(x))
    np.savetxt("data.csv", np.c_[x, y + noise], delimiter=",", header=header, comments="")
    return "data.csv"


X = np.linspace(0, 1, 80)


@pytest.mark.parametrize(
    ("routine", "header", "x", "y", "key", "value"),
    [
        ("t1", "Delay (us),Signal", 60 * X, 3 - np.exp(-5 * X), "t1_s", 12e-6),
        ("t2", "delay_s,signal", 1e-5 * X, np.exp(-2 * X), "t2_s", 5e-6),
        (
            "ramsey",
            "delay,signal",
            4e-6 * X,
            np.exp(-X) * np.sin(14 * np.pi * X),
            "fringe_hz",
            1.75e6,
        ),
        ("rabi", "amplitude,signal", X, np.cos(np.pi * X / 0.23), "pi_amplitude_v", 0.23),
        (
            "spectroscopy",
            "f (GHz),signal",
            5 + X / 10,
            -np.exp(-((X - 0.3) ** 2) * 200),
            "frequency_hz",
            5.03e9,
        ),
    ],
)
def test_a_fit_finds_the_value_within_its_error_bar(ses, routine, header, x, y, key, value):
    fitted = ses("fit", routine, write(header, x, y), "--json", "--plot", "fit.png").json
    stem, _, unit = key.rpartition("_")
    assert abs(fitted[key] - value) < 3 * fitted[f"{stem}_stderr_{unit}"] < 0.1 * value
    assert fitted["r_squared"] > 0.99
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (X, 0 * X, "no clearer than its noise"),
        (X, X, "delays|sweep"),
        (X[:3], X[:3], "more than 3"),
    ],
)
def test_data_without_a_decay_give_no_t1(ses, x, y, message):
    done = ses("fit", "t1", write("delay,signal", 1e-5 * x, y), "--json")
    assert done.status == 1
    assert "t1_s" not in done.json
    assert re.search(message, done.json["message"])


def test_fringes_on_uneven_delays_are_found_and_are_no_decay(ses):
    delays = np.r_[np.linspace(0, 2e-6, 60), np.linspace(3e-6, 30e-6, 20)]
    data = write("delay,signal", delays, np.exp(-delays / 4e-6) * np.cos(6e6 * np.pi * delays))
    assert ses("fit", "ramsey", data, "--json").json["fringe_hz"] == pytest.approx(3e6, rel=1e-3)
    data = write("delay,signal", 1e-5 * X, np.exp(-3 * X) * (1 + 0.7 * np.cos(60 * X)))
    assert "pattern" in ses("fit", "t1", data, "--json").json["message"]


IQ = 1 - 2j + (-1.5 + 1j) * np.exp(-5 * X)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("I (V),Q (V)", IQ.real, IQ.imag),
        ("magnitude,phase (deg)", abs(IQ), np.angle(IQ, deg=True)),
        ("mag,phase_rad", abs(IQ), np.angle(IQ)),
    ],
)
def test_a_readout_in_two_columns_is_used_whole(ses, header, first, second):
    data = write(f"delay (us),{header}", np.c_[60 * X, first], second)
    assert ses("fit", "t1", data, "--json").json["t1_s"] == pytest.approx(12e-6, rel=0.04)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_curve_of_any_kind_gives_its_value_or_is_declined(family, tmp_path):
    curve, pull, outcome = tried(family, 1, tmp_path / "curve.csv")
    assert not is_wrong(curve, pull, outcome)
    if pull is None:
        assert outcome.message
        assert curve.value is None or "too" in family or family == "rabi, far from 0"


@pytest.mark.parametrize(("unit", "name"), [(1, "radians"), (180 / np.pi, "degrees")])
@pytest.mark.parametrize("header", ["magnitude", "signal"])
def test_the_noise_of_a_phase_tells_its_unit(ses, header, unit, name):
    iq = IQ + np.random.default_rng(1).normal(0, 0.01, (len(X), 2)) @ [1, 1j]
    data = write(f"delay (us),phase,{header}", np.c_[60 * X, unit * np.angle(iq)], abs(iq))
    done = ses("fit", "t1", data, "--json")
    assert done.json["t1_s"] == pytest.approx(12e-6, rel=0.04)
    assert name in done.stderr


def test_the_phase_of_a_pulse_is_not_taken_for_that_of_the_readout(ses):
    data = write("delay (us),phase (rad),signal", np.c_[9 * X, 30 * X], 2 + np.cos(30 * X))
    done = ses("fit", "ramsey", data, "--json")
    assert done.json["fringe_hz"] == pytest.approx(30 / (2 * np.pi * 9e-6), rel=0.01)
    assert "left out" in done.stderr


@pytest.mark.parametrize(
    ("routine", "header", "x", "y", "cause"),
    [
        ("t1", "t (us)", 60 * X, np.exp(-20 * X) + 0.6 * np.exp(-3 * X), "not one exponential"),
        ("ramsey", "t (us)", 9 * X, np.exp(-4 * X), "too few fringes"),
        ("rabi", "amp", 0.3 + 0.05 * X, np.cos(2 * X - 1), "fit about as well"),
        ("rabi", "amp", X, np.cos(2 * X), "short of a π pulse"),
        ("spectroscopy", "f (GHz)", 5 + X, 1.0 * (X[30] == X), "Only one point"),
        ("spectroscopy", "f (GHz)", 5 + X, np.cos(25 * X), "No line"),
        ("spectroscopy", "f (GHz)", 5 + X, 1 / (1 + ((abs(X - 0.5) - 0.2) * 60) ** 2), "second"),
    ],
)
def test_a_curve_without_one_answer_is_declined_with_the_cause(ses, routine, header, x, y, cause):
    done = ses("fit", routine, write(f"{header},signal", x, y), "--json", "--plot", "fit.png")
    assert done.status == 1
    assert cause in done.json["message"]


def test_a_magnitude_in_decibels_needs_its_unit(ses):
    data = write("delay,magnitude,phase (deg)", np.c_[1e-5 * X, -20 - X], X)
    assert "mag (dB)" in ses("fit", "t1", data).stderr


def test_a_phase_needs_its_unit(ses):
    done = ses("fit", "t1", write("delay,magnitude,phase", np.c_[1e-5 * X, abs(IQ)], np.angle(IQ)))
    assert done.status == 2
    assert "degrees or radians" in done.stderr


def test_calibration_points_at_the_end_are_left_out_with_a_warning(ses):
    data = write("delay (us),signal", 60 * X, np.r_[np.exp(-5 * X[:-2]), 0, 1])
    done = ses("fit", "t1", data, "--json")
    assert done.json["t1_s"] == pytest.approx(12e-6, rel=0.02)
    assert "last 2 rows" in done.stderr


def test_a_narrow_line_on_a_slope_is_found(ses):
    x = np.linspace(0, 1, 600)
    data = write("f (GHz),signal", 5 + x / 10, x / 5 + 0.2 * np.exp(-(((x - 0.3) * 100) ** 2)))
    assert ses("fit", "spectroscopy", data, "--json").json["frequency_hz"] == pytest.approx(
        5.03e9, abs=1e5
    )


def test_a_drive_that_compresses_gives_its_first_pi_pulse(ses):
    data = write("amplitude,signal", X, np.cos(np.pi * X * (1 - 0.08 * X**2) / 0.14))
    assert ses("fit", "rabi", data, "--json").json["pi_amplitude_v"] == pytest.approx(0.1402, 5e-3)


def test_two_tones_that_beat_are_no_decay(ses):
    data = write("delay (us),signal", 16 * X, np.cos(26 * X) + 0.8 * np.cos(31 * X))
    fitted = ses("fit", "ramsey", data, "--json").json
    assert (fitted["status"], fitted["message"][:14]) == ("failed", "Two tones beat")
    tones = np.array([fitted["fringe_hz"], fitted["second_fringe_hz"]])
    assert 2 * np.pi * 16e-6 * tones == pytest.approx([26, 31], abs=0.05)
    assert abs(fitted["decay_rate_hz"]) < 1e3


def test_microseconds_without_their_unit_are_refused(ses):
    done = ses("fit", "t1", write("delay,signal", 60 * X, np.exp(-5 * X)))
    assert done.status == 2
    assert "delay (us)" in done.stderr


def test_a_routine_that_needs_a_device_says_so(ses):
    done = ses("fit", "chevron", write("a,b", X, X))
    assert done.status == 2
    assert "needs the device" in done.stderr
