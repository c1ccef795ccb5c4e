"""Fitting the lines of a coupler's two qubits against its bias.

Each line is the qubit's arc, at the volts that it feels with some crosstalk from the coupler's
line, plus the coupler's pull and a smooth rest: the pull of its other couplers.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.polynomial import Polynomial

from ses_control.calibration.flux.pulled_lines import LINE_ERROR, PulledLines
from ses_control.calibration.flux.pulls import Pull
from ses_control.calibration.flux.rough import Settled, settle
from ses_control.core.arrays import FloatArray
from ses_control.values.graph import qubits_of

OFFSET_WIDTH, BEND_WIDTH, CROSSTALK_WIDTH = 200e6, 4e6, 0.06
PERIODS = np.geomspace(0.24, 3.2, 86)  # of the design's; wider than is accepted, to see aliases
PERIOD_WIDTH, KNOWN_PERIOD_WIDTH = 0.3, 0.04
STEP, DRIFT = 0.01, 0.12  # of a period
SLACKS = (1.0, 0.3, 0.06)  # by which a curve may miss a line: in a search, and in the two passes
STARTS = 6
OUTLIER = 4.0
FARTHEST = 3.0  # widths; a mode that could stay beside the qubit would explain any line


@dataclass(frozen=True, eq=False)
class PullModel:
    """Around `start`. A vector x holds the pull's numbers, then three nuisances for each end."""

    pull: Pull
    lines: PulledLines
    start: FloatArray
    period_width: float

    def numbers(self, x: FloatArray) -> FloatArray:
        widths = np.r_[0.3 * self.start[1], self.period_width * self.start[1], self.pull.widths]
        return np.asarray(self.start + widths * FARTHEST * np.tanh(x[: len(widths)] / FARTHEST))

    def crosstalk(self, x: FloatArray) -> FloatArray:
        """Onto each end, beyond what the Device knows."""
        return np.asarray(CROSSTALK_WIDTH * x[-2:])

    def baseline(self, x: FloatArray) -> FloatArray:
        """The lines without this coupler's pull."""
        lines, (offsets, bends, _) = self.lines, x[-6:].reshape(3, 2)
        played = lines.played - lines.played.mean()
        felt = lines.qubit_volts + self.crosstalk(x)[lines.end] * played
        arcs = np.where(lines.end, self._arcs[1](felt), self._arcs[0](felt))
        bend = BEND_WIDTH * bends[lines.end] * (2 * played / np.ptp(played)) ** 2
        return np.asarray(arcs + OFFSET_WIDTH * offsets[lines.end] + bend)

    def misses(self, slack: float, x: FloatArray) -> FloatArray:
        return self.pull.misses(self.numbers(x), self.lines, self.baseline(x), slack)

    def fit(self) -> Settled:
        x = self.flat.x
        for slack in SLACKS[1:]:
            found = settle(partial(self.misses, slack), x, 5e-3)
            x = found.x
        return found

    @cached_property
    def flat(self) -> Settled:
        """The fit without any pull."""
        lines = self.lines
        stderr = np.hypot(LINE_ERROR, 0.06 * (lines.frequency - lines.smoothing @ lines.frequency))
        start = np.zeros(len(self.start) + 6)
        return settle(lambda x: (self.baseline(x) - lines.frequency) / stderr, start, 1e-2)

    def outliers(self, x: FloatArray) -> float:
        """Their share of the lines of the qubit that has fewer: a neighbour may disturb one."""
        far = np.abs(self.misses(SLACKS[-1], x)) > OUTLIER
        return min(float(far[self.lines.end == end].mean()) for end in (0, 1))

    def lines_at(self, x: FloatArray, volts: float) -> FloatArray:
        """Where the two lines lie with the coupler at these volts, once its crosstalk is undone."""
        ends, lines, baseline, device = np.arange(2), self.lines, self.baseline(x), self.pull.device
        rest, at = device.model.mix(device.parking)[list(qubits_of(self.pull.coupler))], np.empty(2)
        moved = lines.played - device.parking[device.graph.line_index[self.pull.coupler]]
        felt = lines.qubit_volts + self.crosstalk(x)[lines.end] * moved
        for end, arc in enumerate(self._arcs):
            at[end] = np.median((baseline - arc(felt) + arc(rest[end]))[lines.end == end])
        return np.asarray(at + self.pull.shift(self.numbers(x), np.full(2, volts), ends, at))

    @cached_property
    def _arcs(self) -> list[Polynomial]:
        """Each qubit's arc near its bias, through the middle of the lines that were seen."""
        device, lines, arcs = self.pull.device, self.lines, []
        for end, qubit in enumerate(qubits_of(self.pull.coupler)):
            centre = np.median(lines.qubit_volts[lines.end == end])
            volts = centre + 0.05 * np.ptp(lines.played) * np.linspace(-1, 1, 5)
            arc = Polynomial.fit(volts, device.model.alone(qubit, volts), 2)
            arcs.append(arc - arc(centre) + lines.medians[end])
        return arcs


def fit_pull(
    pull: Pull, lines: PulledLines, around: FloatArray | None
) -> tuple[PullModel, Settled]:
    """From the best few of a grid of curves: of all, or of those that slide from `around`."""
    if around is None:
        places = np.arange(-0.5, 0.5, STEP)
        period, place, shape = np.reshape(
            np.meshgrid(pull.period * PERIODS, places, range(len(pull.shapes))), (3, -1)
        )
        grid = np.c_[lines.volts.mean() + period * place, period, pull.shapes[shape.astype(int)]]
    else:
        slides = np.arange(-DRIFT, DRIFT, STEP / 3)
        grid = around + np.outer(around[1] * slides, np.arange(len(around)) == 0)
    shifts = pull.shift(grid, lines.volts, lines.end, lines.smoothing @ lines.frequency)
    baselines = (lines.frequency - shifts.clip(-pull.smooth, pull.smooth)) @ lines.smoothing.T
    costs = np.log1p(pull.misses(grid, lines, baselines, SLACKS[0]) ** 2 / 2).sum(axis=1)
    costs += (np.log(np.abs(grid[:, 1]) / pull.period) / PERIOD_WIDTH) ** 2 / 4

    models = []
    width = PERIOD_WIDTH if around is None else KNOWN_PERIOD_WIDTH
    for _ in range(STARTS if around is None else 2):
        start = grid[np.argmin(costs)]
        models.append(PullModel(pull, lines, start, width))
        costs[
            (np.abs(grid - start)[:, :2] < abs(start[1]) * np.array([0.015, 0.1])).all(axis=1)
        ] = np.inf
    return min(((model, model.fit()) for model in models), key=lambda each: each[1].cost)
