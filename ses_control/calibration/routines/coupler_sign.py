"""The couplers' signs, from interference around triangles.

Turning the phase of one qubit by π flips all its couplers and changes no result, so only the sign
around a loop is real. The couplers of a spanning tree keep theirs, and each other coupler gets
the sign that its triangle shows.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ses_control.calibration.learning import FIELDS, Learned, Parameters, Prober, Probes, learn
from ses_control.calibration.routine import CHIP, Estimate, Fit, FitError, Point, Routine, Table
from ses_control.calibration.routines.drawing import draw_agreement
from ses_control.calibration.routines.single_qubit import Shots
from ses_control.device import Changes, Device
from ses_control.sequencer.schedule import whole_samples
from ses_control.setup import Setup
from ses_control.values import graph

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COUPLING = 0.6  # of g_max
# Without a detuning the two signs are each other's time reverse, and give the same counts.
DETUNINGS = (-0.8, 0.8)
ANGLES = (1.2, 1.9, 2.6)
NUISANCES = FIELDS.keys() - {"bandwidth", "tail_time", "crosstalk"}


class CouplerSign(Routine):
    scope = "chip"
    units: ClassVar[Mapping[str, str]] = {"reversed": "", "evidence": ""}
    limits: ClassVar[Mapping[str, tuple[float, float]]] = {
        "reduced_chi2": (0, 6),
        "evidence": (100, np.inf),
    }

    shots: Shots = 300

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        device, prober = setup.device, Prober(setup)
        samples_per_angle = setup.sample_rate / (2 * np.pi * device.g_max)
        for number, (_, qubits) in enumerate(_triangles(device)[0]):
            couplers = device.graph.lines_among(qubits)[3:]
            for start, detuning, angle in product(qubits, DETUNINGS, ANGLES):
                hertz = np.zeros((len(device.lines), 1))
                hertz[couplers], hertz[start] = COUPLING * device.g_max, detuning * device.g_max
                length = np.array([whole_samples(angle * samples_per_angle)])
                yield prober.point(
                    hertz, length, {CHIP: (qubits, start)}, self.shots, triangle=number
                )

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        triangles, open_loops = _triangles(device)
        if open_loops:
            raise FitError(f"{open_loops[0]} is in no triangle of working couplers.")
        flips: dict[str, float] = {}
        evidence, chi2, chances = [], [], np.empty(data["counts"].shape)
        for number, (coupler, qubits) in enumerate(triangles):
            probes = Probes.of(data, np.flatnonzero(data["triangle"] == number))
            flip = {f"{coupler}.strength": -device.couplers[coupler].strength}
            flipped = device.updated(flip)
            kept, turned = (_learn(each, qubits, probes) for each in (device, flipped))
            best = min(kept, turned, key=lambda learned: learned.cost)
            if best is turned:
                device, flips = flipped, flips | flip
            evidence.append(abs(kept.cost - turned.cost))
            chi2.append(best.reduced_chi2)
            chances[probes.rows] = best.chances
        # Each sign is wrong with about the chance exp(−evidence/2).
        doubt = float(np.sqrt(np.exp(-np.array(evidence) / 2).sum()))
        goodness = {"reduced_chi2": max(chi2), "evidence": min(evidence)}
        return Fit(
            {"reversed": Estimate(len(flips), doubt)},
            goodness,
            {"flips": flips, "chances": chances},
        )

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        draw_agreement(axes, data["counts"], None if fit is None else fit.details["chances"])

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return dict(fit.details["flips"])


def _learn(device: Device, qubits: list[int], probes: Probes) -> Learned:
    return learn(Parameters(device, qubits, probes, NUISANCES), probes)


def _triangles(device: Device) -> tuple[list[tuple[str, list[int]]], list[str]]:
    """Couplers in turn, each with a triangle whose other two signs are settled; and the rest."""
    working = device.graph.to_matrices(device.usable.astype(float)) > 0
    settled = np.eye(device.size, dtype=bool)
    tree_of = np.arange(device.size)
    by_degree = np.argsort(-working.sum(axis=1), kind="stable").tolist()
    waiting = [(a, b) for a, b in combinations(by_degree, 2) if working[a, b]]
    triangles = []
    while waiting:
        closing = [pair for pair in waiting if (settled[pair[0]] & settled[pair[1]]).any()]
        joining = [(a, b) for a, b in waiting if tree_of[a] != tree_of[b]]
        if not closing and not joining:
            break
        a, b = (closing or joining)[0]
        if closing:
            third = int(np.argmax(settled[a] & settled[b]))
            triangles.append((graph.coupler_name(a, b), sorted([a, b, third])))
        tree_of[tree_of == tree_of[b]] = tree_of[a]
        settled[a, b] = settled[b, a] = True
        waiting.remove((a, b))
    return triangles, [graph.coupler_name(*pair) for pair in waiting]
