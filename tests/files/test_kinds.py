import re
import shutil

import numpy as np
import pytest

import ses_control
from labs import edit
from ses_control import InputError
from ses_control.device.versions import CalibrationStore
from ses_control.files.kinds import Kind, kind_of

FILES = {
    "experiment.yaml": Kind.EXPERIMENT,
    "listing.json": Kind.EXPERIMENT,
    "large.yaml": Kind.EXPERIMENT,
    "setup.yaml": Kind.SETUP,
    "calibrate.yaml": Kind.PLAN,
    "chip.yaml": Kind.CHIP,
    "setup.calibration/0001.json": Kind.VERSION,
    "station.yaml": Kind.STATION,
    "t1.csv": Kind.TABLE,
    "export.csv": Kind.TABLE,
    "matrix.npy": Kind.ARRAY,
    "data/runs.db": Kind.DATABASE,
    "shot.npz": Kind.WAVEFORMS,
    "routine.py": Kind.PYTHON,
    "data": Kind.FOLDER,
}
WRITTEN = {
    "listing.json": '{"format": 1, "qubits": 2, "steps": [], "theta_total": 0}',
    "large.yaml": "program:\n  - unitary:\n" + "    - [0.125, 0.25]\n" * 3000,
    "station.yaml": "instruments:\n  awg: {type: lab.Awg}\n",
    "t1.csv": "device: A7\ndelay,signal\n0,1\n1e-6,0.5\n2e-6,0.25\n",
    "routine.py": "import numpy\n",
}
PLACES = [
    (Kind.EXPERIMENT, "run {}"),
    (Kind.EXPERIMENT, "compile {}"),
    (Kind.SETUP, "run experiment.yaml --setup {}"),
    (Kind.SETUP, "check --setup {}"),
    (Kind.SETUP, "history --setup {}"),
    (Kind.SETUP, "show --setup {}"),
    (Kind.PLAN, "calibrate {} --setup setup.yaml"),
    (Kind.TABLE, "fit t1 {}"),
    (Kind.FOLDER, "runs --data {}"),
    (Kind.FOLDER, "init {} --qubits 2"),
]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kinds") / "lab"
    setup, experiment = ses_control.init_lab(folder, 2), folder / "experiment.yaml"
    ses_control.run(experiment, setup, shots=10, progress=False).export(folder / "export.csv")
    CalibrationStore(setup).add(ses_control.load_setup(setup).device, {"q1.t1": 1e-5}, "t1")
    ses_control.waveforms(experiment, setup).save(folder / "shot.npz")
    np.save(folder / "matrix.npy", np.eye(2))
    for name, text in WRITTEN.items():
        (folder / name).write_text(text)
    return folder


def test_each_kind_is_known_by_its_content(lab):
    assert {name: kind_of(lab / name) for name in FILES} == FILES


@pytest.mark.parametrize(("wanted", "command"), PLACES)
def test_a_command_says_which_kind_it_was_given(ses, lab, monkeypatch, wanted, command):
    monkeypatch.chdir(lab)
    for name, kind in FILES.items():
        if kind is not wanted:
            outcome = ses(*command.format(name).split())
            assert outcome.status == 2
            assert re.fullmatch(f"Error: {name}.* {kind.noun}[,.].*\n", outcome.stderr)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run .", "Did you mean experiment.yaml?"),
        ("run experiment.yaml setup.yaml", "setup.yaml is a setup. A setup goes after --setup."),
        ("check setup.yaml", "A setup goes after --setup."),
        ("show data/runs.db", "data/runs.db is a database of runs"),
    ],
)
def test_the_message_says_where_it_belongs(ses, lab, monkeypatch, command, message):
    monkeypatch.chdir(lab)
    assert message in ses(*command.split()).stderr


def test_files_that_a_file_names(lab, tmp_path):
    copy = shutil.copytree(lab, tmp_path / "lab")
    edit(copy / "setup.yaml", "chip: chip.yaml", "chip: calibrate.yaml")
    with pytest.raises(InputError, match="is a calibration plan, but a simulated chip's file"):
        ses_control.check_setup(copy / "setup.yaml")
    with pytest.raises(InputError, match=r"is .*, a simulated chip's file\. Give a list"):
        ses_control.Experiment(observable=copy / "chip.yaml")


def test_a_slip_in_the_right_kind_is_told_as_a_slip(tmp_path):
    (tmp_path / "e.yaml").write_text("qubits: 2\ndevice: A7")
    with pytest.raises(InputError, match="Unknown key 'device'"):
        ses_control.load_experiment(tmp_path / "e.yaml")
