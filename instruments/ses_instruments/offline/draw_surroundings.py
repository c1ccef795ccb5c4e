"""What the gmon and transmon chips share: their lines, crosstalk and resonators."""

import math
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path
from scipy.special import ndtri

from ses_control.core.arrays import FloatArray
from ses_control.values.graph import Graph
from ses_instruments.chip import Chip
from ses_instruments.chip.truth import GmonTruth, nominal_resonator
from ses_instruments.offline import sheets
from ses_instruments.offline.known_qubits import best_readout

DESIGN_SHIFT = 2e6  # of a resonator, when its qubit is excited


def line(rng: np.random.Generator) -> dict[str, Any]:
    settling = [{"amplitude": -rng.uniform(0.06, 0.17), "time": rng.uniform(4e-9, 15e-9)}]
    for _ in range(rng.integers(1, 4)):
        amplitude = rng.choice([-1, 1]) * _log_uniform(rng, 0.002, 0.08)
        settling.append({"amplitude": amplitude, "time": _log_uniform(rng, 80e-9, 2e-6)})
    return {
        "delay": rng.uniform(-1e-9, 1e-9),
        "bandwidth": 300e6 * rng.uniform(0.9, 1.1),
        "rounding": rng.uniform(0.3e-9, 0.6e-9),
        "settling": sorted(settling, key=lambda term: term["time"]),
        "reflection": rng.choice([-1, 1]) * rng.uniform(0.01, 0.03),
        "reflection_delay": rng.uniform(4e-9, 15e-9),
    }


def crosstalk(graph: Graph, rng: np.random.Generator) -> dict[str, Any]:
    """Each kind is full between neighbours, and falls with the cube of the distance."""
    lines, size = len(graph.flux_lines), graph.size
    nearness = _nearness(graph)[:lines, :lines]
    biases = rng.uniform(0.02, 0.05, nearness.shape) * rng.choice([-1, 1], nearness.shape)
    pulses = biases * rng.uniform(0.85, 1.15, nearness.shape)
    among_qubits, shape = nearness[:size, :size], (size, size)
    drive = rng.uniform(0.01, 0.05, shape) * np.exp(2j * np.pi * rng.random(shape))
    # Most pairs hardly disturb each other's readout, and a few do by some per cent.
    readout = 0.1 * rng.uniform(-1, 1, shape) ** 3
    return {
        "crosstalk": (np.eye(lines) + biases * nearness).round(6),
        "pulse_crosstalk": (np.eye(lines) + pulses * nearness).round(6),
        "drive_crosstalk": (np.eye(size) + drive * among_qubits).round(6),
        "readout_crosstalk": (readout * among_qubits).round(6),
    }


def resonators(idle: FloatArray, rng: np.random.Generator, cold: bool) -> list[dict[str, Any]]:
    """The noise gives an error of 0.5 to 2% at the best frequency, with the design's tone."""
    together = rng.choice([-1, 1]) * rng.uniform(20e6, 60e6) * cold
    drawn = []
    for index, frequency in enumerate(idle):
        nominal = nominal_resonator(index)
        below = nominal - frequency
        square = DESIGN_SHIFT * rng.uniform(0.85, 1.15) * below * (below + 250e6) / (2 * 250e6)
        lifted = nominal + together + rng.uniform(-1, 1) * (10e6 if cold else 0.3e6)
        resonator = {
            "resonator": lifted - 0.93 * square / (below + 250e6),
            "resonator_coupling": math.sqrt(square),
            "linewidth": rng.uniform(1.7e6, 2.7e6),
            "depth": rng.uniform(0.7, 0.95),
            "tilt": rng.uniform(-0.3, 0.3),
            "saturation": rng.uniform(0.04, 0.06),
            "readout_lifetime": rng.uniform(2e-6, 8e-6),
        }
        noise = _contrast(resonator, frequency) / (-2 * ndtri(rng.uniform(0.005, 0.02)))
        drawn.append(resonator | {"noise": noise})
    return drawn


def _contrast(resonator: dict[str, Any], frequency: float) -> float:
    alone = {"size": 2, "cables": {"r1": "r1", "r2": "r2"}, "qubits": {"q1": resonator}}
    chip = Chip(GmonTruth.model_validate(alone))
    _, blobs = best_readout(chip, np.array([frequency, sheets.PARKING]))
    return float(abs(blobs.shifts[0, 0]))


def _nearness(graph: Graph) -> FloatArray:
    """Among qubits and couplers. From a qubit, its couplers are one step and its neighbours two."""
    count = graph.size + len(graph.pairs)
    couplers = np.repeat(np.arange(graph.size, count), 2)
    links = coo_array((np.ones(len(couplers)), (np.ravel(graph.pairs), couplers)), (count, count))
    steps = shortest_path(links.toarray(), directed=False)
    return np.asarray((2 / np.maximum(steps, 2)) ** 3 * (steps > 0))


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())
