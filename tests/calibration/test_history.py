"""Calibration versions that are damaged, or that belong to a setup of another name."""

import shutil

import pytest

from labs import edit, write_lab
from runs import swap
from ses_control import InputError, SesWarning, load_run, load_setup, run
from ses_control.device.versions import CalibrationStore


@pytest.fixture
def path(tmp_path):
    """Of a setup with three versions, in which q1's T1 is 1, 2 and 3 ms."""
    path = write_lab(tmp_path, 2)
    written = load_setup(path)
    for t1 in (1e-3, 2e-3, 3e-3):
        changes = {"q1.t1": t1, "q1.pi_amplitude": 0.1001}
        CalibrationStore(path).add(written.device, changes, "t1", conditions=written.conditions)
    return path


def t1(path, version=None):
    return load_setup(path, version).device.qubits["q1"].t1


def copied(path, name="cooldown2.yaml"):
    (copy := path.parent / name).parent.mkdir(exist_ok=True)
    return shutil.copy(path, copy)


def become_a_folder(file):
    file.unlink()
    file.mkdir()


DAMAGE = {
    "empty": lambda file: file.write_bytes(b""),
    "cut short": lambda file: file.write_bytes(file.read_bytes()[:90]),
    "not text": lambda file: file.write_bytes(b"\xff\x00" * 50),
    "a list": lambda file: file.write_text("[]"),
    "no time": lambda file: edit(file, '"time"', '"tame"'),
    "later": lambda file: edit(file, '"format": 2', '"format": 9'),
    "a folder": become_a_folder,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_version_is_marked_and_hides_no_other(ses, path, damage):
    DAMAGE[damage](path.with_suffix(".calibration") / "0002.json")
    listed = ses("history", "--setup", path, "--json").json["versions"]
    assert [(each["number"], "damaged" in each) for each in listed] == [
        (1, False),
        (2, True),
        (3, False),
    ]
    assert "2  UNUSABLE" in ses("history", "--setup", path).stdout
    assert t1(path) == 3e-3
    assert ses("rollback", 2, "--setup", path).status == 2


def test_a_damaged_newest_version_is_only_passed_by_a_rollback(ses, path):
    for name in ("0002.json", "0003.json"):
        DAMAGE["empty"](path.with_suffix(".calibration") / name)
    with pytest.raises(InputError, match=r"0003\.json is damaged.*`ses rollback 1`"):
        load_setup(path)
    assert ses("rollback", 1, "--setup", path, "--json").json == {"version": 4}
    assert t1(path) == 1e-3


def test_a_calibration_on_a_drive_that_is_gone_is_not_taken_for_none(tmp_path):
    path = write_lab(tmp_path, 2)
    path.with_suffix(".calibration").symlink_to(tmp_path / "unmounted")
    with pytest.raises(InputError, match="cannot be read"):
        load_setup(path)


@pytest.mark.parametrize("name", ["cooldown2.yaml", "setup.old.yml", "may/setup.yaml"])
def test_a_copy_is_told_of_the_calibration_and_takes_it_over(ses, path, name):
    copy = copied(path, name)
    with pytest.warns(SesWarning, match=r"no calibration.*setup\.calibration.*ses adopt"):
        assert load_setup(copy).calibration == 0
    assert ses("adopt", "--setup", copy, "--json").json["version"] == 3
    assert (t1(copy), t1(copy, 1)) == (3e-3, 1e-3)
    ses("rollback", 2, "--setup", copy)
    assert (t1(copy), t1(path)) == (2e-3, 3e-3)


def test_a_run_on_a_renamed_setup_keeps_the_notice(ses, path):
    renamed = path.rename(path.with_name("cooldown2.yaml"))
    with pytest.warns(SesWarning, match="has no calibration"):
        run(swap(shots=10), renamed)
    assert "has no calibration" in load_run(1, renamed).notes[0]
    assert ses("adopt", path, "--setup", renamed).status == 0
    assert t1(renamed) == 3e-3


def test_starting_afresh_ends_the_notice_and_can_be_undone(ses, path):
    copy = copied(path)
    ses("rollback", 0, "--setup", copy)
    assert t1(copy) == t1(path, 0)
    assert ses("adopt", "--setup", copy, "--json").json["version"] == 2
    assert t1(copy) == 3e-3


def test_a_value_that_was_edited_in_the_copy_is_named_when_it_is_overruled(ses, path):
    edit(copy := copied(path), "pi_amplitude: 100 mV", "pi_amplitude: 90 mV")
    assert "q1.pi_amplitude" in ses("adopt", "--setup", copy).stderr


def test_of_several_calibrations_none_is_guessed(ses, path):
    ses("adopt", "--setup", copied(path))
    outcome = ses("adopt", "--setup", copied(path, "third.yaml"))
    assert outcome.status == 2
    assert "cooldown2.calibration and in " in outcome.stderr


def test_another_chips_calibration_is_not_offered_nor_used_in_silence(ses, path, tmp_path):
    larger = write_lab(tmp_path / "larger", 3)
    assert load_setup(larger).calibration == 0
    CalibrationStore(larger).add(load_setup(larger).device, {"q3.t1": 1e-3}, "t1")
    assert "does not fit" in ses("adopt", larger, "--setup", path).stderr
    with pytest.warns(SesWarning, match="wiring.*as for another chip"):
        load_setup(shutil.copy(larger, path))


def test_a_link_or_another_ending_keeps_the_calibration(path):
    (link := path.with_name("current.yaml")).symlink_to(path.name)
    assert t1(link) == 3e-3
    other = copied(path, "setup.yml")
    with pytest.warns(SesWarning, match=r"setup\.yml and setup\.yaml share"):
        load_setup(other)
    path.unlink()
    assert t1(other) == 3e-3


def test_a_setup_that_moved_and_left_a_link_is_told_of_what_stayed(path, tmp_path):
    (far := tmp_path / "configs" / "fridge").mkdir(parents=True)
    path.symlink_to(path.rename(far / path.name))
    with pytest.warns(SesWarning, match="has no calibration"):
        load_setup(path)
