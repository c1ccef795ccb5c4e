"""The Schedule: a program on the sample grid, with the area of every step exact."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_DURATION, MAX_WAVEFORM_VALUES
from ses_control.files.units import show
from ses_control.setup import Timing
from ses_control.values.graph import Graph
from ses_control.values.program import Program

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Schedule:
    """What the chip should feel: `hertz` has a row per flux line and a column per sample."""

    sample_rate: float
    hertz: FloatArray
    graph: Graph

    @property
    def qubits(self) -> int:
        return self.graph.size

    @property
    def samples(self) -> int:
        return int(self.hertz.shape[1])

    @property
    def duration(self) -> float:
        return self.samples / self.sample_rate

    @property
    def detuning_hz(self) -> FloatArray:
        return self.hertz[: self.qubits]

    @property
    def coupling_hz(self) -> FloatArray:
        return self.hertz[self.qubits :]

    def plot(self) -> "Figure":
        from ses_control.sequencer.plots import plot_schedule

        return plot_schedule(self)

    def _repr_png_(self) -> bytes:
        from ses_control.drawing.page import png

        return png(self.plot())


def hamiltonians(hertz: FloatArray, graph: Graph) -> FloatArray:
    """Waveforms (..., lines, T) in Hz as matrices (..., T, n, n) in rad/s."""
    return graph.to_matrices(2 * np.pi * np.swapaxes(hertz, -1, -2))


def whole_samples(count: float) -> int:
    """Rounded up, but not for the last digits of a float."""
    return math.ceil(count * (1 - 1e-12))


def schedule_program(
    program: Program,
    g_max: float,
    sample_rate: float,
    timing: Timing,
    ceiling: float = 1.0,
    graph: Graph | None = None,
) -> Schedule:
    """Lay the steps on whole samples, no element above `ceiling`·g_max.

    A step lasts at least its t_qc, and its amplitude is lowered until its area is θ again.
    """
    rise = whole_samples(timing.rise * sample_rate) if timing.envelope == "smooth" else 0
    gap = whole_samples(timing.gap * sample_rate)
    steps = [step for step in program.steps if step.theta > 0]
    placed, stop = [], 0
    for before, step in zip([None, *steps], steps, strict=False):
        joined = before is None or (before.is_slice and step.is_slice)
        edge = 0 if step.is_slice else rise
        area = step.t_qc(g_max) * sample_rate
        # The two edges together hold as much as `edge` samples of the flat top.
        width = max(whole_samples(area * max(1.0, np.abs(step.K).max() / ceiling)), edge, 1)
        start = stop if joined else stop + gap
        stop = start + width + edge
        placed.append((step, start, width, edge, min(1.0, area / width)))
    graph = graph or Graph.complete(program.qubits)
    lines = len(graph.flux_lines)
    _check_size(lines, stop, sample_rate)
    hertz = np.zeros((lines, stop))
    for step, start, width, edge, amplitude in placed:
        ramp = np.sin(np.pi / 2 * (np.arange(edge) + 0.5) / max(edge, 1)) ** 2
        envelope = amplitude * np.r_[ramp, np.ones(width - edge), ramp[::-1]]
        hertz[:, start : start + len(envelope)] = g_max * np.outer(graph.to_lines(step.K), envelope)
    hertz.flags.writeable = False
    return Schedule(sample_rate, hertz, graph)


def _check_size(lines: int, samples: int, sample_rate: float) -> None:
    longest = min(whole_samples(MAX_DURATION * sample_rate), MAX_WAVEFORM_VALUES // lines)
    if samples > longest:
        raise InputError(
            f"The program lasts {show(samples / sample_rate, 's')}; the limit for {lines} flux "
            f"lines at this sample rate is {show(longest / sample_rate, 's')}. Shorten it."
        )
