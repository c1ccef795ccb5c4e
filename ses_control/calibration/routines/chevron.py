"""A coupler's zero and transfer curve, from the swap between its two qubits."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.learning import FIELDS, Parameters, Prober, Probes, learn
from ses_control.calibration.routine import DeadPartError, Estimate, Fit, Point, Routine, Table
from ses_control.calibration.routines.single_qubit import Shots
from ses_control.core.arrays import FloatArray
from ses_control.device import Changes, Device
from ses_control.files.schema import Hertz
from ses_control.sequencer.schedule import whole_samples
from ses_control.setup import Setup
from ses_control.values import graph

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEVELS = (-1, -0.66, -0.33, 0, 0.33, 0.66, 1)  # of g_max
ANGLES = (0.6, 1.2, 1.8, 2.8, 4, 5.6, 7.8)  # that g_max would turn in each duration
# Detuned swaps tell an offset between the two qubits from its mirror image.
DETUNED = tuple(product((-0.5, 0.5), (-0.5, 0.5), ANGLES[2::2]))
LEAST_CONTRAST = 0.35
SHARED_FIELDS = FIELDS.keys() - {"flux_period", "bandwidth"}


class Chevron(Routine):
    """The pair is moved away from the other qubits, once upward and once downward.

    That keeps unknown couplings out, and leaves room for a second pair on the other side. The
    crosstalk of the move is opposite in the two halves, and drops out of their mean.
    """

    scope = "couplers"
    units: ClassVar[Mapping[str, str]] = {
        "zero": "V", "strength": "Hz", "period": "V", "skew": "", "tail": "", "tail_time": "s",
    }  # fmt: skip
    finds_dead: ClassVar[bool] = True

    detuning: Hertz = Field(150e6, ge=1e6, le=2e9, description="How far a pair is moved.")
    together: bool = Field(True, description="Two disjoint pairs at once.")
    shots: Shots = 400

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        device, index = setup.device, setup.device.graph.line_index
        # A coupler that is marked dead gets its pulses again here.
        revived = setup.with_device(device.updated({f"{name}.dead": False for name in targets}))
        samples_per_angle = setup.sample_rate / (2 * np.pi * device.g_max)
        for couplers, side in product(self._rounds(targets), (1, -1)):
            pairs = {name: graph.qubits_of(name) for name in couplers}
            detunings = {
                qubit: sign * self.detuning
                for pair, sign in zip(pairs.values(), (side, -side), strict=False)
                for qubit in pair
            }
            prober = Prober(revived, detunings)
            groups = {name: (pair, pair[0]) for name, pair in pairs.items()}
            for offset, level, angle in (*product([0], LEVELS, ANGLES), *DETUNED):
                hertz = np.zeros((len(index), 1))
                for name, (first, _) in pairs.items():
                    hertz[[index[name], first], 0] = level * device.g_max, offset * device.g_max
                length = np.array([whole_samples(angle * samples_per_angle)])
                yield prober.point(
                    hertz, length, groups, self.shots, side=side, level=level, offset=offset
                )

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        resonant, swapped = data["offset"] == 0, _swapped(data["counts"])
        lengths = data["lengths"][:, 0]
        contrast = max(
            np.ptp(swapped[resonant & (lengths == length) & (data["side"] == side)])
            for length, side in product(np.unique(lengths), np.unique(data["side"]))
        )
        if contrast < LEAST_CONTRAST:
            raise DeadPartError("The swap does not depend on the coupler's voltage.")
        device = device.updated({f"{target}.dead": False})
        halves, chi2, fitted = [], [], np.empty(len(swapped))
        for side in np.unique(data["side"]):
            probes = Probes.of(data, np.flatnonzero(data["side"] == side))
            learned = learn(
                Parameters(device, list(graph.qubits_of(target)), probes, SHARED_FIELDS), probes
            )
            estimates = learned.parameters.estimates(
                learned.x, learned.stderrs, with_crosstalk=False
            )
            halves.append([estimates[f"{target}.{name}"] for name in self.units])
            chi2.append(learned.reduced_chi2)
            fitted[probes.rows] = _swapped(learned.chances)
        values, stderrs = np.mean(halves, axis=0).T.tolist()
        results = dict(zip(self.units, map(Estimate, values, stderrs), strict=True))
        return Fit(results, {"reduced_chi2": max(chi2)}, {"swapped": fitted})

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        for number, level in enumerate(LEVELS):
            rows = (data["offset"] == 0) & (data["side"] == 1) & (data["level"] == level)
            nanoseconds = 1e9 * data["lengths"][rows, 0] / data["sample_rate"][rows]
            axes.plot(
                nanoseconds,
                number + 0.9 * _swapped(data["counts"][rows]),
                "o",
                ms=3,
                c=f"C{number}",
            )
            if fit is not None:
                axes.plot(
                    nanoseconds, number + 0.9 * fit.details["swapped"][rows], lw=1, c=f"C{number}"
                )
        axes.set_yticks(range(len(LEVELS)), [f"{level:g}" for level in LEVELS])
        axes.set(xlabel="duration (ns)", ylabel="swapped share, by g / g_max")

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return {f"{target}.{name}": estimate.value for name, estimate in fit.results.items()}

    def _rounds(self, targets: Sequence[str]) -> Iterator[list[str]]:
        waiting = list(targets)
        while waiting:
            first = waiting.pop(0)
            busy = set(graph.qubits_of(first))
            partners = [
                name for name in waiting if self.together and busy.isdisjoint(graph.qubits_of(name))
            ]
            waiting = [name for name in waiting if name not in partners[-1:]]
            yield [first, *partners[-1:]]


def _swapped(outcomes: FloatArray) -> FloatArray:
    """Of the shots with one bit set, the share in which it is the second qubit's."""
    return np.asarray(outcomes[:, 2] / np.maximum(outcomes[:, 1] + outcomes[:, 2], 1e-9))
