"""Fitting the lines of a coupler's two qubits against its bias.

Each line is the qubit's arc, at the volts that it feels with some crosstalk from the coupler's
line, plus the coupler's pull and a smooth rest: the pull of its other couplers.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.polynomial import Polynomial

from ses_control.calibration.flux.pulls import Pull
from ses_control.calibration.flux.rough import Settled, settle
from ses_control.calibration.routine import FitError, Table
from ses_control.core.arrays import FloatArray, IntArray
from ses_control.device import Device
from ses_control.values.graph import qubit_name, qubits_of

LINE_ERROR, SHIFT_ERROR = 2.5e6, 0.06
LEAST_HEIGHT = 0.45  # of a typical line's
OFFSET_WIDTH, BEND_WIDTH, CROSSTALK_WIDTH = 200e6, 4e6, 0.06
PERIOD_WIDTH, KNOWN_PERIOD_WIDTH, DRIFT = 0.35, 0.04, 0.12
STARTS = 8


@dataclass(frozen=True, eq=False)
class Lines:
    """For each bias at which a line was seen."""

    end: IntArray
    volts: FloatArray
    """That the coupler feels."""
    played: FloatArray
    """On its line."""
    qubit_volts: FloatArray
    frequency: FloatArray

    @classmethod
    def of(cls, data: Table, coupler: str, device: Device) -> "Lines":
        keys = np.c_[data["end"], data["volts"], data["played"], data["qubit_volts"]]
        scans, scan = np.unique(keys, axis=0, return_inverse=True)
        found, heights = np.empty((2, len(scans)))
        for number, (end, *_) in enumerate(scans):
            drive, excited = (
                data[name][scan.ravel() == number] for name in ("frequency", "excited")
            )
            width = 1.3 / device.qubits[qubit_name(qubits_of(coupler)[int(end)])].pi_duration
            centres = np.linspace(drive.min(), drive.max(), 400)
            shapes = 0.5 ** ((2 * (drive - centres[:, None]) / width) ** 2)
            shapes -= shapes.mean(axis=1, keepdims=True)
            norms = np.maximum(np.linalg.norm(shapes, axis=1), 1e-9)
            best = int(np.argmax(shapes @ excited / norms))
            found[number] = centres[best]
            heights[number] = shapes[best] @ excited / norms[best] ** 2 * (0 < best < 399)
        seen = heights > 0.15
        for end in (0, 1):
            own = scans[:, 0] == end
            seen[own] &= heights[own] > LEAST_HEIGHT * np.percentile(heights[own], 75)
        if seen.mean() < 0.35 or len(set(scans[seen, 0])) < 2:
            raise FitError("A qubit's line was lost at most biases. Widen `span`.")
        ends, volts, played, qubit_volts = scans[seen].T
        return cls(ends.astype(int), volts, played, qubit_volts, found[seen])


@dataclass(frozen=True, eq=False)
class PullModel:
    """Around `start`. A vector x holds the pull's numbers, then each end's three nuisances."""

    pull: Pull
    lines: Lines
    start: FloatArray
    period_width: float

    def numbers(self, x: FloatArray) -> FloatArray:
        period = self.start[1]
        widths = np.r_[0.3 * period, self.period_width * period, self.pull.widths]
        return np.asarray(self.start + widths * x[: len(widths)])

    def crosstalk(self, x: FloatArray) -> FloatArray:
        """Onto each end, beyond what the Device knows."""
        return np.asarray(CROSSTALK_WIDTH * x[-2:])

    def baseline(self, x: FloatArray) -> FloatArray:
        lines, (offsets, bends, _) = self.lines, x[-6:].reshape(3, 2)
        played = lines.played - lines.played.mean()
        felt = lines.qubit_volts + self.crosstalk(x)[lines.end] * played
        arcs = np.where(lines.end, *(arc(felt) for arc in self._arcs[::-1]))
        bend = BEND_WIDTH * bends[lines.end] * (2 * played / np.ptp(played)) ** 2
        return np.asarray(arcs + OFFSET_WIDTH * offsets[lines.end] + bend)

    def predicted(self, x: FloatArray) -> FloatArray:
        baseline = self.baseline(x)
        shift = self.pull.shift(self.numbers(x), self.lines.volts, self.lines.end, baseline)
        return np.asarray(baseline + shift)

    def lines_at(self, x: FloatArray, volts: float) -> FloatArray:
        """Where the two lines lie with the coupler at these volts, once its crosstalk is undone."""
        ends, lines, baseline = np.arange(2), self.lines, self.baseline(x)
        parked = self.pull.device.parking[self.pull.device.graph.line_index[self.pull.coupler]]
        order = np.argsort(lines.played)
        own = [order[lines.end[order] == end] for end in ends]
        at = np.array([np.interp(parked, lines.played[each], baseline[each]) for each in own])
        return np.asarray(at + self.pull.shift(self.numbers(x), np.full(2, volts), ends, at))

    def outliers(self, x: FloatArray) -> float:
        """Their share of the lines."""
        stderr = np.hypot(LINE_ERROR, SHIFT_ERROR * self._pulled)
        return float(np.mean(np.abs(self.predicted(x) - self.lines.frequency) > 4 * stderr))

    def fit(self, pulling: bool = True) -> Settled:
        """A line that is pulled far is less sure, and the first pass makes more of that."""
        curve = self.predicted if pulling else self.baseline

        def residuals(share: float, x: FloatArray) -> FloatArray:
            stderr = np.hypot(LINE_ERROR, share * self._pulled)
            return np.asarray((curve(x) - self.lines.frequency) / stderr)

        rough = settle(partial(residuals, 5 * SHIFT_ERROR), np.zeros(len(self.start) + 6), 1e-2)
        return settle(partial(residuals, SHIFT_ERROR), rough.x, 3e-3)

    @cached_property
    def _pulled(self) -> FloatArray:
        return np.asarray(detrended(self.lines, self.lines.frequency[None])[0])

    @cached_property
    def _arcs(self) -> list[Polynomial]:
        """Each qubit's arc near its bias, through the middle of the lines that were seen."""
        device, lines, arcs = self.pull.device, self.lines, []
        for end, qubit in enumerate(qubits_of(self.pull.coupler)):
            centre = np.median(lines.qubit_volts[lines.end == end])
            volts = centre + 0.05 * np.ptp(lines.played) * np.linspace(-1, 1, 5)
            arc = Polynomial.fit(volts, device.model.alone(qubit, volts), 2)
            arcs.append(arc - arc(centre) + np.median(lines.frequency[lines.end == end]))
        return arcs


def detrended(lines: Lines, values: FloatArray, stderr: FloatArray | None = None) -> FloatArray:
    """Each row without the parabola, for each end, that most of its points lie on."""
    across = (lines.played - lines.played.mean()) / np.ptp(lines.played)
    basis = np.hstack([np.vander(across, 3) * (lines.end == end)[:, None] for end in (0, 1)])
    variance = np.broadcast_to(LINE_ERROR if stderr is None else stderr, values.shape) ** 2
    left = np.zeros(values.shape)
    for _ in range(5):
        weighted = basis.T / (variance + left**2 / 4)[:, None]
        normal = weighted @ basis + np.eye(6) / (10 * OFFSET_WIDTH) ** 2
        centred = values - np.median(values, axis=1, keepdims=True)
        left = centred - (basis @ np.linalg.solve(normal, weighted @ centred[..., None]))[..., 0]
    return left


def best_fits(
    pull: Pull, lines: Lines, around: FloatArray | None
) -> list[tuple[PullModel, Settled]]:
    """From the best of a grid of curves: all, or those that slide from `around`. Best first."""
    if around is None:
        grid = [
            [period * place, period, *shape]
            for period in pull.period * np.geomspace(0.5, 1.9, 24)
            for place in np.arange(-0.5, 0.5, 1 / 70)
            for shape in pull.shapes
        ]
    else:
        grid = [
            np.r_[around[0] + by * around[1], around[1:]] for by in np.linspace(-DRIFT, DRIFT, 81)
        ]
    candidates = np.array(grid)
    typical = np.array([np.median(lines.frequency[lines.end == end]) for end in (0, 1)])[lines.end]
    shifts = pull.shift(candidates, lines.volts, lines.end, typical)
    stderr = np.hypot(1.5 * LINE_ERROR, pull.looseness * shifts)
    left = detrended(lines, lines.frequency - shifts, stderr)
    costs = (2 * np.log1p((left / stderr) ** 2 / 2) + np.log(stderr)).sum(axis=1)
    starts: list[int] = []
    for index in np.argsort(costs)[:200]:
        differ = (
            np.median(np.abs(candidates[index, :2] - candidates[e, :2])) > 0.015 * pull.period
            for e in starts
        )
        if len(starts) < (STARTS if around is None else 2) and all(differ):
            starts.append(index)
    width = PERIOD_WIDTH if around is None else KNOWN_PERIOD_WIDTH
    models = [PullModel(pull, lines, candidates[index], width) for index in starts]
    return sorted(((model, model.fit()) for model in models), key=lambda each: each[1].cost)
