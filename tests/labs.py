"""Offline labs for tests and benchmarks, and ways to ask their chips what really happened."""

import numpy as np

from ses_control.backend import LabRequest, backend_class, connect, create_backend, plan_batches
from ses_control.setup import load_setup
from ses_instruments.chip import Chip
from ses_instruments.offline.matching import truth_behind
from ses_instruments.offline.twin import direct_cables, direct_outputs


def write_lab(
    folder, qubits, chip="ideal", calibrated=False, backend="mock", seed=0, graph="complete", **more
):
    """The path of a fresh setup. `more` takes `cold`, `fixed` and `without`."""
    folder.mkdir(parents=True, exist_ok=True)
    request = LabRequest(qubits, chip, calibrated, seed, graph, **more)
    for name, text in backend_class(backend).lab_files(request).items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "setup.yaml"


def make_lab(folder, qubits, **choices):
    return load_setup(write_lab(folder, qubits, **choices))


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def forgetting(setup, **values):
    """The setup with these fields overwritten on the device, or on every line that has them."""
    device = setup.device
    changes = {key: value for key, value in values.items() if hasattr(device, key)}
    for name, line in device.lines.items():
        changes |= {f"{name}.{key}": value for key, value in values.items() if hasattr(line, key)}
    return setup.with_device(device.updated(changes))


def play(setup, playbacks, shots, seed=0):
    """IQ points of each playback, through the setup's backend."""
    backend, rng = create_backend(setup), np.random.default_rng(seed)
    results = [[] for _ in playbacks]
    with connect(backend) as connection:
        for batch in plan_batches(backend, [(playback, shots) for playback in playbacks]):
            for part, iq in zip(batch.parts, connection.play(batch, rng), strict=True):
                results[part.point].append(iq)
    return [np.concatenate(pieces) for pieces in results]


def true_chip(setup, **changes):
    """The lab's chip, cabled so that it takes `direct_outputs`."""
    truth = truth_behind(setup, "chip.yaml")
    return Chip(truth.model_copy(update={"cables": direct_cables(truth.layout), **changes}))


def true_unitary(setup, playback, chip=None):
    """What the chip does with a playback, after the backend's DACs."""
    rounded = playback.rounded(create_backend(setup).dac_steps())
    return (chip or true_chip(setup)).unitary(direct_outputs(rounded, setup.device.graph))
