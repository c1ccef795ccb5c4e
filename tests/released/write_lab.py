"""Writes a lab folder with whichever release is installed, and notes what that reads in it.

    python write_lab.py FOLDER

format_1 is from commit 3ba5fa1 and format_2 from 5378485. Never write them again: add a folder for
a new format. The only change to what the release wrote is the setup's path, which becomes /lab.
"""

import json
import os
import sqlite3
import sys
import warnings
from contextlib import closing, suppress
from pathlib import Path
from unittest.mock import patch

import ses_control as ses
from ses_control.storage.record import FORMAT
from ses_instruments.mock.backend import MockBackend

FILES = {
    "plan.yaml": """\
routines:
  - {routine: rabi, targets: [q1], settings: {shots: 400, points: 15}}
  - {routine: rabi, name: again, targets: [q2], settings: {shots: 400, points: 15}}
""",
    "mixed.yaml": """\
initial: {density: [[0.75, 0], [0, 0.25]]}
observable: [[0.6, 0.8], [0.8, -0.6]]
shots: 150
keep_iq: true
""",
    "sweep.yaml": """\
program: [{K: [[0, 1], [1, 0]], theta: 1}]
sweep: {vary: theta, values: [0.4, 0.8, 1.2]}
shots: 300
""",
}


def write(folder):
    chip = "realistic" if FORMAT == 1 else "gmon"
    ses.init_lab(folder, 2, chip=chip, calibrated=True)
    os.chdir(folder)
    for name, text in FILES.items():
        Path(name).write_text(text)
    setup = Path("setup.yaml")
    calibration = ses.calibrate("plan.yaml", setup, seed=1)
    ses.run("mixed.yaml", setup, seed=1)
    ses.run("experiment.yaml", setup, seed=2, shots=100, dry_run=True)
    if FORMAT > 1:
        unitary = ses.load_experiment("experiment.yaml").replace(measure="unitary")
        ses.run(unitary, setup, seed=3, shots=200)
    ses.waveforms("experiment.yaml", setup).save("shot.npz")
    small_batches = "reset: 1 ms\n  longest_batch: 200 ms"
    setup.write_text(setup.read_text().replace("reset: 199 us", small_batches))
    with suppress(KeyboardInterrupt), patch.object(MockBackend, "play", stopping_after(3)):
        ses.run("sweep.yaml", setup, seed=4)
    Path("as_read.json").write_text(json.dumps(as_read(setup, calibration)) + "\n")
    tidy()


def stopping_after(batches):
    play, calls = MockBackend.play, []

    def playing(*arguments):
        if len(calls) == batches:
            raise KeyboardInterrupt
        calls.append(None)
        return play(*arguments)

    return playing


def as_read(setup, calibration):
    entries = ses.list_runs(setup)
    runs = [ses.load_run(entry.run_id, setup) for entry in entries if entry.planned]
    return {
        "entries": [[each.kind, each.name, each.complete, each.shots] for each in entries],
        "pi_amplitudes": calibration.setup.device.column("pi_amplitude").tolist(),
        "runs": {
            run.run_id: {
                "histogram": run.histogram,
                "point_shots": run.point_shots.tolist(),
                "occupations": run.occupations.tolist(),
                "expectation": run.expectation and list(run.expectation),
                "forecast": run.forecast,
                **({"unitary": run.unitary.view(float).tolist()} if is_unitary(run) else {}),
            }
            for run in runs
        },
    }


def is_unitary(run):
    return getattr(run, "unitary", None) is not None


def tidy():
    for path in (*Path().rglob("*.lock"), *Path().rglob("report-*.html")):
        path.unlink()
    with closing(sqlite3.connect("data/runs.db", isolation_level=None)) as database:
        database.execute("UPDATE runs SET ses_setup_file = '/lab/setup.yaml' WHERE ses_shots")
        database.execute("PRAGMA page_size = 1024")
        database.execute("VACUUM")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ses.SesWarning)
    write(Path(sys.argv[1]))
