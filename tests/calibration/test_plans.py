"""What a plan does when things go wrong, and with a routine of a lab's own."""

from pathlib import Path

import pytest

from calibrating import edit_chip, run_plan, statuses
from labs import edit, write_lab
from ses_control import Program, run
from ses_control.calibration.runner import calibrate
from ses_control.core.errors import InputError, SesWarning
from ses_control.device.versions import CalibrationStore
from ses_control.lab import init_lab
from ses_control.setup import load_setup
from ses_instruments.mock.backend import MockBackend

PLANS = Path(__file__).parents[2] / "configs" / "plans"


@pytest.fixture
def path(tmp_path):
    return write_lab(tmp_path / "lab", 3)


def test_dead_parts_are_named_and_the_rest_is_calibrated(ses, tmp_path):
    path = init_lab(tmp_path / "lab", 4, chip="realistic", seed=2)
    plan = path.with_name("calibrate.yaml")
    edit(
        plan,
        "[rough_joint_fit, readout]",
        "[rough_joint_fit, readout]\n    settings: {programs_per_line: 15}",
    )
    edit_chip(path, "q2", rabi_rate=0)
    edit_chip(path, "c3_4", strength=0)
    done = ses("calibrate", plan, "--setup", path, "--seed", 0, "--json")
    assert (done.status, done.json["dead"]) == (1, ["q2", "c3_4"])
    routines = {each["name"]: each["targets"] for each in done.json["routines"]}
    assert routines["t1"]["q2"] == {"status": "skipped", "message": "q2 is dead."}
    assert [routines["chevron"][name]["status"] for name in ("c1_2", "c1_3", "c3_4")] == [
        "skipped",
        "ok",
        "dead",
    ]
    assert routines["verify"]["chip"]["infidelity"] < 1e-3

    refused = ses("run", path.with_name("experiment.yaml"), "--setup", path)
    assert refused.status == 2
    assert "needs q2, which is marked dead" in refused.stderr


def test_a_repaired_part_is_revived(path):
    CalibrationStore(path).add(
        load_setup(path).device, {"q2.dead": True, "c1_3.dead": True}, "test"
    )
    done = run_plan(path, {"routine": "spectroscopy"}, {"routine": "chevron", "targets": ["c1_3"]})
    assert done.ok
    assert done.dead == []


def test_a_bad_fit_changes_nothing_and_its_dependants_are_skipped(path):
    edit_chip(path, "q2", rabi_rate=6e8)
    rabi = {"routine": "rabi", "accept": {"pi_amplitude": {"min": "95 mV"}}}
    later = [{"routine": name, "needs": ["rabi"]} for name in ("readout", "chevron", "verify")]
    done = run_plan(path, rabi, *later, {"routine": "t1", "targets": ["q1"]})
    assert statuses(done) == {
        "rabi": {"q1": "ok", "q2": "failed", "q3": "ok"},
        "readout": {"q1": "ok", "q2": "skipped", "q3": "ok"},
        "chevron": {"c1_2": "skipped", "c1_3": "ok", "c2_3": "skipped"},
        "verify": {"chip": "skipped"},
        "t1": {"q1": "failed"},  # the ideal chip does not decay
    }
    assert "is below the limit of 95 mV" in done.routines[0].targets["q2"].message
    assert done.setup.device.qubits["q2"] == load_setup(path, 0).device.qubits["q2"]
    assert done.setup.device.qubits["q1"].t1 is None


def test_a_routine_beyond_a_voltage_limit_fails_alone(path):
    edit(path, "limit: 500 mV", "limit: 200 mV")
    done = run_plan(path, {"routine": "flux_arc"}, {"routine": "rabi"})
    assert "beyond its limit of ±200 mV" in done.routines[0].targets["q1"].message
    assert (done.routines[0].shots, done.routines[1].ok) == (0, True)


def test_an_interrupted_plan_resumes_at_the_batch_and_ends_the_same(tmp_path, monkeypatch):
    entries = {"routine": "rabi"}, {"routine": "flux_arc", "targets": ["q1"]}
    whole = run_plan(write_lab(tmp_path / "whole", 2), *entries)
    path, played, play = write_lab(tmp_path / "broken", 2), [], MockBackend.play

    def counted(backend, parts, rng):
        played.append(parts)
        if len(played) == 5:
            raise KeyboardInterrupt
        return play(backend, parts, rng)

    monkeypatch.setattr(MockBackend, "play", counted)
    with pytest.raises(KeyboardInterrupt):
        run_plan(path, *entries)
    assert load_setup(path).calibration == 1
    resumed = run_plan(path, *entries, seed=None)
    assert len(played) == 1 + 7 + 1
    assert resumed.setup.device.qubits == whole.setup.device.qubits
    assert resumed.shots == whole.shots
    assert resumed.report.read_text(encoding="utf-8").count("<img") == 3

    run_plan(path, *entries)
    assert len(played) == 9 + 8


def test_a_lab_adds_a_routine_from_its_own_file(ses, path):
    edit_chip(path, "q2", rabi_rate=5e8 / 1.02)
    done = calibrate(PLANS / "lab_routine.yaml", path, seed=0, progress=False)
    assert done.setup.device.qubits["q2"].pi_amplitude == pytest.approx(0.102, abs=2e-4)
    assert "Give its path with --routine" in ses("refit", 1, "--setup", path).stderr
    again = ses("refit", 1, "--setup", path, "--routine", f"{PLANS / 'lab_routine.py'}:PiTrain")
    assert "q2 ok: pi_amplitude = 10" in again.stdout


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("pi_amplitude: 100 mV", "pi_amplitude: 90 mV", "q1.pi_amplitude"),
        ("pi_duration: 20 ns", "pi_duration: 30 ns", "q1.pi_duration"),
        ("readout: 1 us", "readout: 4 us", "timing.readout"),
        ("q1: mock_awg1.ch1", "q1: mock_awg1.ch8", "wiring.q1"),
    ],
)
def test_an_edit_under_a_calibration_is_not_silently_overridden(path, old, new, key):
    run_plan(path, {"routine": "rabi", "targets": ["q1"]})
    edit(path, "g_max: 50 MHz", "g_max: 40 MHz")
    assert load_setup(path).device.g_max == 40e6
    edit(path, old, new)
    with pytest.warns(SesWarning, match=f"{key}.* changed after calibration version 1"):
        load_setup(path)


def test_a_setup_loaded_before_a_calibration_says_so_unless_it_was_pinned(path):
    earlier, pinned = load_setup(path), load_setup(path, calibration=0)
    CalibrationStore(path).add(earlier.device, {"q1.t1": 1e-4}, "test")
    run(Program(3), pinned, shots=10)
    with pytest.warns(SesWarning, match="version 1 has been written since"):
        run(Program(3), earlier, shots=10)


def test_a_simulated_calibration_never_reaches_real_instruments(ses, path, monkeypatch):
    run_plan(path, {"routine": "rabi", "targets": ["q1", "q2"]})
    monkeypatch.setattr(MockBackend, "offline", False)
    for back in (None, ["0", "--qubit", "q1"]):
        if back:
            ses("rollback", *back, "--setup", path)
        assert "was measured on a simulated chip" in ses("check", "--setup", path).stderr
    ses("rollback", 0, "--setup", path)
    assert ses("check", "--setup", path).status == 0


def test_a_version_of_format_1_opens(path):
    store = CalibrationStore(path)
    store.folder.mkdir()
    (store.folder / "0001.json").write_text(
        '{"format": 1, "number": 1, "time": "2026-12-20T06:00:00Z", "source": "rabi", "run_id": 3,'
        '"values": {"q1.pi_amplitude": 0.11, "crosstalk.q1.c1_2": 0.01, "c1_2.dead": true},'
        '"made_over": {"q1.pi_amplitude": 0.1}}'
    )
    device = load_setup(path).device
    assert (device.qubits["q1"].pi_amplitude, device.crosstalk[0, 3]) == (0.11, 0.01)
    assert device.couplers["c1_2"].dead
    (store.folder / "0002.json").write_text("{")
    with pytest.raises(InputError, match=r"0002\.json is damaged"):
        load_setup(path)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("routine: rabbi", "line 3: There is no routine 'rabbi'. Did you mean rabi?"),
        ("routine: ramsey", "ramsey is in the plan twice"),
        ("{routine: rabi, needs: [t1]}", "needs t1, which is no earlier entry"),
        ("{routine: rabi, targets: [q4]}", "rabi takes q1 to q3, not q4"),
        ("{routine: rabi, settings: {shot: 5}}", "shots"),
        ("{routine: t1, settings: {longest: 100}}", "µs"),
        ("{routine: t1, accept: {t2: {min: 1 us}}}", "t1 gives no t2"),
        ("{routine: t1, accept: {t1: {min: 1 MHz}}}", "is a frequency"),
        ("{routine: joint_fit, settings: {longest: 2 ns}}", "`longest` is below `shortest`"),
        ("{routine: spectroscopy, settings: {span: 5 MHz}}", "Give 100 MHz or more"),
        ("{routine: flux_arc, settings: {together: true}}", "one qubit at a time"),
        ("routine: nowhere.py:Mine", "There is no file"),
    ],
)
def test_a_bad_plan_is_refused_before_any_shot(ses, path, entry, message):
    path.with_name("plan.yaml").write_text(f"routines:\n- routine: ramsey\n- {entry}\n")
    done = ses("calibrate", path.with_name("plan.yaml"), "--setup", path)
    assert done.status == 2
    assert "plan.yaml, line 3" in done.stderr
    assert message in done.stderr
    assert not path.with_name("data").exists()
