"""`cabling` as a user meets it, `ses park` and `ses trace`."""

import numpy as np
import pytest

import labs
from ses_control import load_run
from ses_control.lab.trace import arrival
from ses_instruments.chip import read_truth

SWAP = "initial: 1\nshots: 2000\nprogram: [{K: [[0, 1], [1, 0]], t_qc: 2 ns}]\n"


def with_cabling(path, cabling):
    labs.edit(path, "instruments:\n", f"cabling: {cabling}\ninstruments:\n")


def test_a_calibration_outlasts_a_change_of_attenuators(ses, tmp_path):
    setup = labs.write_lab(tmp_path, 2)
    (tmp_path / "swap.yaml").write_text(SWAP)
    (tmp_path / "plan.yaml").write_text("routines: [{routine: rabi}]\n")
    assert ses("calibrate", "plan.yaml", "--setup", setup, "--seed", 0).status == 0
    before = ses("run", "swap.yaml", "--setup", setup, "--seed", 0, "--json")
    with_cabling(setup, "{q1: {gain: -6 dB}, d1: {gain: -10 dB}, r2: {return_gain: 20 dB}}")
    for dry in ([], ["--dry-run"]):
        after = ses("run", "swap.yaml", "--setup", setup, "--seed", 0, "--json", *dry)
        assert after.stderr == ""
        assert after.json["occupations"] == pytest.approx(before.json["occupations"], abs=0.03)
    stored = load_run(after.json["run_id"], data=tmp_path / "data").record.setup
    assert stored.cables["d1"].gain == 10**-0.5
    assert stored.cables["r1"].return_gain == 10


@pytest.mark.parametrize(
    ("cabling", "complaint"),
    [
        ("{q1: {gain: -20}}", "with its unit"),
        ("{q1: {gain: 0 V/V}}", "with its unit"),
        ("{q1: {gain: -40 dB}}", "but mock_awg1 puts out ±1 V"),
        ("{q3: {gain: -3 dB}}", "has no line q3"),
        ("{d1: {gain: -3 V/V}}", "Is it in dB?"),
        ("{q1: {return_gain: 3 dB}}", "Nothing returns on q1"),
        ("{r1: {gain: -3 dB}, r2: {gain: -6 dB}}", "share one cable"),
        ("{d1: {bias: {parameter: dc.v}}}", "d1 is no flux line"),
        ("{q1: {bias: {parameter: dc.v}}, q2: {bias: {parameter: dc.v}}}", "both biased by dc.v"),
        ("{q1: {bias: {parameter: dc.v}}}", "dc is wired but not declared"),
    ],
)
def test_bad_cabling_is_refused_with_its_cause(ses, tmp_path, cabling, complaint):
    with_cabling(setup := labs.write_lab(tmp_path, 2), cabling)
    outcome = ses("check", "--setup", setup)
    assert outcome.status == 2
    assert complaint in outcome.stderr


def test_a_damaged_calibration_does_not_hold_up_a_warm_up(ses, tmp_path):
    setup = labs.write_lab(tmp_path, 2)
    assert ses("park", "--setup", setup, "--json").json["biases"]["q1"] != 0
    (tmp_path / "setup.calibration").mkdir()
    (tmp_path / "setup.calibration" / "0001.json").write_text("{")
    assert ses("park", "--setup", setup).status == 2
    assert ses("park", "--setup", setup, "--zero").stdout.splitlines() == [
        "This setup is offline: no real output was moved.",
        "RF is off, and all 3 flux lines are at 0 V.",
    ]


def test_a_trace_shows_the_time_of_flight(ses, tmp_path):
    setup = labs.write_lab(tmp_path, 2, "gmon", calibrated=True)
    (seen,) = ses("trace", "--setup", setup, "-o", "t.csv", "--json").json["inputs"].values()
    flight = read_truth(tmp_path / "chip.yaml").time_of_flight
    assert flight > 100e-9
    assert seen["arrival"] == pytest.approx(flight, abs=30e-9)
    times, i, q = np.loadtxt(tmp_path / "t.csv", delimiter=",", skiprows=1).T
    power = i**2 + q**2
    assert (
        power[times < flight - 2e-9].mean() < 0.15 * power[(times > flight) & (times < 1e-6)].mean()
    )

    assert ses("trace", "--setup", setup, "-o", "t.png").status == 0
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")


def test_noise_alone_has_no_arrival():
    noise = np.random.default_rng(0).normal(size=5000).view(complex)
    assert arrival(noise, 1e9, 1e-6) is None
