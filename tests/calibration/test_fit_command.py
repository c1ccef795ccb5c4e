import re
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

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
    assert "r_squared" in ses("fit", "t1", data, "--json").json["message"]


def test_microseconds_without_their_unit_are_refused(ses):
    done = ses("fit", "t1", write("delay,signal", 60 * X, np.exp(-5 * X)))
    assert done.status == 2
    assert "delay (us)" in done.stderr


def test_a_routine_that_needs_a_device_says_so(ses):
    done = ses("fit", "chevron", write("a,b", X, X))
    assert done.status == 2
    assert "needs the device" in done.stderr


def test_raw_data_of_format_1_keep_fitting(ses, tmp_path):
    """Never regenerate the dump: add one for a new format."""
    with closing(sqlite3.connect(tmp_path / "runs.db")) as connection:
        connection.executescript(Path(__file__).with_name("format_1.sql").read_text("utf-8"))
    fitted = ses("refit", 1, "--data", tmp_path, "--json").json["targets"]["q1"]
    assert fitted["pi_amplitude_v"] == pytest.approx(0.1, abs=1e-3)
