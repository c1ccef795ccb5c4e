"""What the tests of runs, storage and reports share."""

from contextlib import closing
from pathlib import Path

import numpy as np
from qcodes.dataset import connect, load_by_id

from labs import edit, write_lab
from ses_control import Experiment

EXPERIMENTS = Path(__file__).parents[1] / "configs" / "experiments"
PAPER = EXPERIMENTS / "paper.yaml"
SHOTS_PER_BATCH = 199


def swap(times=None, **keys):
    """Two qubits that swap every 5 ns: for 2 ns, or swept over `times` in ns."""
    sweep = [] if times is None else {"vary": "t_qc", "values": list(np.multiply(times, 1e-9))}
    return Experiment(program=[{"K": [[0, 1], [1, 0]], "t_qc": "2 ns"}], sweep=sweep, **keys)


def slow_lab(folder, qubits=2, **choices):
    """The path of a setup whose reset is so long that a batch holds only SHOTS_PER_BATCH."""
    path = write_lab(folder, qubits, **choices)
    edit(path, "reset: 199 us", "reset: 100 ms\n  longest_batch: 20 s")
    return path


def before_batch(monkeypatch, number, action):
    """Call `action` as the mock starts its batch of that number, from 1."""
    from ses_instruments.mock.backend import MockBackend

    play, calls = MockBackend.play, iter(range(1, 10**6))

    def playing(*arguments):
        if next(calls) == number:
            action()
        return play(*arguments)

    monkeypatch.setattr(MockBackend, "play", playing)


def fail_in_batch(monkeypatch, number, error):
    """That batch raises `error`. Later ones play again."""

    def fail():
        raise error

    before_batch(monkeypatch, number, fail)


def through_qcodes(folder, run_id=1):
    """A stored run as QCoDeS alone reads it."""
    with closing(connect(folder / "runs.db")) as connection:
        return load_by_id(run_id, connection).to_xarray_dataset()


def miscalibrated(setup):
    """A setup for three qubits that is as wrong as after some days of drift."""
    device = setup.device
    factors = {"c1_2.strength": 1.15, "c2_3.strength": 0.9, "q2.max_frequency": 1.0003}
    changes = {key: factor * device.value(key) for key, factor in factors.items()}
    return setup.with_device(device.updated(changes))
