"""Two means that counts cannot see, and that are held where other routines found them.

The π pulses need the qubits' mean idle frequency, and the guards the mean delay of their lines.

A shift of all qubits together during a pulse is not seen either, but costs no fidelity.
"""

import numpy as np

from ses_control.calibration.joint.space import Space
from ses_control.core.arrays import FloatArray

WIDTHS = np.array([20e3, 10e-12])


def anchors(space: Space, x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """How far each has moved, in widths, and the slopes of that (2, x)."""
    layout, model, start = space.layout, space.model(x), space.model(0 * x)
    alive, (rows, columns) = np.flatnonzero(layout.usable[: model.qubits]), layout.pattern[:2]
    energies, dressed = model.dressed(layout.rest)
    moved = [
        (energies - start.dressed(layout.rest)[0])[alive].mean(),
        (model.lines.delay - start.lines.delay)[alive].mean(),
    ]
    shares = (dressed[rows] * dressed[columns])[:, alive].mean(axis=1) * (1 + (rows != columns))
    at_idle = model.hamiltonian.slopes(layout.rest[:, None])
    by_names: list[dict[str, FloatArray]] = [
        at_idle.by_parameters(shares[:, None], space.numbers.names),
        {"delay": np.bincount(alive) / len(alive)} if "delay" in space.numbers.names else {},
    ]
    by_keys = np.zeros((2, len(space.numbers.keys)))
    for row, slopes in zip(by_keys, by_names, strict=True):
        for name, each in slopes.items():
            row[space.numbers.offset(name) : space.numbers.offset(name) + len(each)] = each
    by_x = np.pad(by_keys * space.stretch(x) @ space.directions, ((0, 0), (0, len(space.direct))))
    return moved / WIDTHS, by_x / WIDTHS[:, None]
