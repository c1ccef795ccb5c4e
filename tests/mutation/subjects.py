"""Each kind of input file: sound samples, and the commands that read it."""

import json
import math
import random
import shutil
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
import yaml

from labs import write_lab
from mutation.changes import damaged
from mutation.trial import ses
from ses_control import InputError, load_experiment, load_setup
from ses_control.calibration.routines import BUILT_IN
from ses_control.device.versions import CalibrationStore
from ses_control.files.document import Document

SAMPLES = Path(__file__).parent / "samples"
LABS = {
    "mock": {"chip": "realistic", "calibrated": True},
    "gmon": {"chip": "gmon", "calibrated": True},
    "transmon": {"chip": "transmon", "calibrated": True},
    "qblox": {"backend": "qblox"},
    "tektronix": {"backend": "tektronix"},
}
RUN = ("run", "swap.yaml", "--setup", "setup.yaml", "--shots", "20", "--seed", "1")


def trial(kind, seed, scratch):
    """The damaged file and the endings of its commands. Its folder lasts until the next trial."""
    rng = random.Random(f"{kind} {seed}")
    labs, pattern, commands = KINDS[kind]
    sound, folder = _lab(scratch, rng.choice(labs)), scratch / "trial"
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(sound, folder)
    path = rng.choice(sorted(folder.glob(pattern)))
    path.write_bytes(damaged(path.read_bytes(), path.suffix, rng))
    return path, list(commands(partial(ses, folder), path, sound, rng))


def _experiment(ses, path, sound, rng):
    if path.suffix != ".yaml":
        path = path.with_name("experiment_files.yaml")
    yield (compiled := ses("compile", path.name, *rng.choice([(), ("--setup", "setup.yaml")])))
    if compiled.status == 0 and _points(path) < 20 and rng.random() < 0.3:
        yield ses("run", path.name, "--shots", "20", "--seed", "1")


def _points(path):
    with warnings.catch_warnings(action="ignore"):
        return math.prod(len(axis.values) for axis in load_experiment(path).axes)


def _setup(ses, path, sound, rng):
    # A setup that may no longer be offline is given only to commands that connect to nothing.
    commands = [(*RUN, "--dry-run"), ("waveforms", "swap.yaml", *RUN[2:4], "-o", "shot.npz")]
    if _connections(path.with_name("setup.yaml")) == _connections(sound / "setup.yaml"):
        commands += [RUN, RUN, RUN, *((name, *RUN[2:4]) for name in ("check", "park", "trace"))]
    yield ses(*rng.choice(commands))


def _connections(path):
    """Whatever decides that the instruments are simulated, or says where they are."""
    try:
        data = Document.read(path).data
        declared = {
            name: entry["type"] if entry["type"].startswith("ses_instruments.mock.") else entry
            for name, entry in data["instruments"].items()
        }
        return data["backend"], data["options"]["chip"], declared
    except (InputError, LookupError, TypeError, AttributeError):
        return None


def _chip(ses, path, sound, rng):
    yield ses(*RUN)


def _plan(ses, path, sound, rng):
    command = ("calibrate", str(path), "--setup", "setup.yaml", "--seed", "1")
    yield (cost := ses(*command, "--dry-run", "--json"))
    is_quick = cost.status == 0 and all(0 < (r["shots"] or 0) < 2e4 for r in cost.json["routines"])
    if is_quick and rng.random() < 0.5:
        yield ses(*command)


def _version(ses, path, sound, rng):
    commands = [
        RUN[:2],
        ("history",),
        ("history", "0", "1"),
        ("rollback", "1"),
        ("compile", RUN[1]),
    ]
    yield ses(*rng.choice(commands), "--setup", "setup.yaml")


def _data(ses, path, sound, rng):
    plot = ("--plot", "fit.png") if rng.random() < 0.1 else ()
    yield ses("fit", path.stem.partition("-")[0], str(path), *plot)


KINDS = {
    "experiment": (["mock"], "experiment*.yaml", _experiment),
    "matrix": (["mock"], "matrix_*", _experiment),
    "mock setup": (["mock", "gmon", "transmon"], "setup.yaml", _setup),
    "qblox setup": (["qblox"], "setup.yaml", _setup),
    "tektronix setup": (["tektronix"], "setup.yaml", _setup),
    "pasted filters": (["pasted"], "setup.yaml", _setup),
    "cabling": (["cabled"], "setup.yaml", _setup),
    "crosstalk": (["mock"], "crosstalk.csv", _chip),
    "chip": (["mock", "gmon", "transmon"], "chip.yaml", _chip),
    "plan": (["mock"], "plans/*", _plan),
    "version": (["mock"], "setup.calibration/0001.json", _version),
    "data": (["mock"], "curves/*", _data),
}


@cache
def _lab(scratch, name):
    folder = scratch / name
    setup = write_lab(folder, 2, **LABS.get(name, {}))
    shutil.copy(SAMPLES / "swap.yaml", folder)
    if (more := SAMPLES.with_name("setups") / f"{name}.yaml").exists():
        data = Document.read(setup).data
        for key, entries in Document.read(more).data.items():
            data[key] = entries if key == "device" else data.get(key, {}) | entries
        setup.write_text(yaml.safe_dump(data, sort_keys=False))
    if name == "mock":
        shutil.copytree(SAMPLES, folder, dirs_exist_ok=True)
        np.save(folder / "matrix_stack.npy", [[[0, 4.0], [4, 0]], [[1, 2], [2, 0]]])
        values = {"q1.pi_amplitude": 0.1, "q2.t1": 2e-5, "crosstalk.q1.c1_2": 0.01}
        CalibrationStore(setup).add(load_setup(setup).device, values, "rabi")
        _write_plans(folder / "plans")
        _write_curves(folder / "curves")
    return folder


def _write_plans(folder):
    folder.mkdir()
    shutil.copy(SAMPLES / "plan.yaml", folder)
    for name, routine in BUILT_IN.items():
        settings = json.loads(routine().model_dump_json())
        settings |= {"shots": 100} if "shots" in settings else {}
        entry = {"routine": name, "name": "first", "settings": settings}
        entry["accept"] = {"reduced_chi2": {"max": 100}}
        (folder / f"{name}.yaml").write_text(yaml.safe_dump({"routines": [entry]}))


def _write_curves(folder):
    folder.mkdir()
    x, noise = np.linspace(0, 1, 41), np.random.default_rng(0).normal(0, 0.01, (2, 41))
    fringe = np.exp(-x) * np.cos(25 * x)
    curves = {
        "t1": ("delay (us),signal", 60 * x, np.exp(-3 * x) + noise[0]),
        "t1-polar": ("delay_us,magnitude,phase (deg)", 60 * x, 1 + noise[0], 40 * np.exp(-3 * x)),
        "ramsey": ("delay_us,i,q", 4 * x, fringe + noise[0], 0.5 * fringe + noise[1]),
        "rabi": ("amplitude,signal", x, np.cos(12 * x) + noise[0]),
        "spectroscopy": (
            "frequency (GHz),signal",
            5 + x / 50,
            noise[0] + 1 / (1 + (20 * x - 9) ** 2),
        ),
        "readout": ("prepared,i,q", x > 0.5, (x > 0.5) + 9 * noise[0], 9 * noise[1]),
        "cryoscope": ("duration_ns,x,y", 40 * x, np.cos(30 * x), np.sin(30 * x) + noise[1]),
    }
    for name, (header, *columns) in curves.items():
        table = np.transpose(columns)
        np.savetxt(folder / f"{name}.csv", table, "%.6g", ",", header=header, comments="")
