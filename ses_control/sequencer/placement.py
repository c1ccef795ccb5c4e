"""Steps laid on whole samples, with the area of each exact."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_DURATION, MAX_WAVEFORM_VALUES
from ses_control.files.units import show
from ses_control.sequencer.schedule import Schedule, whole_samples
from ses_control.setup import Timing
from ses_control.values.graph import Graph
from ses_control.values.program import Program


class Placed(NamedTuple):
    """After `gap` samples, `level` (Hz on each line) times `amplitude`, for an area of `width`.

    The level is the fastest that the ceiling allows. The two sin² edges together hold as much as
    `edge` samples of the flat top.
    """

    level: FloatArray
    amplitude: float
    gap: int
    width: int
    edge: int

    @property
    def samples(self) -> int:
        return self.gap + self.width + self.edge


def load(hertz: FloatArray, bounds: FloatArray) -> float:
    """The largest share of its range that any line uses. `hertz` has shape (..., lines)."""
    ends = np.where(hertz > 0, bounds[1], bounds[0])
    return float(np.divide(hertz, ends, np.zeros(hertz.shape), where=ends != 0).max(initial=0))


def place_steps(
    program: Program,
    g_max: float,
    sample_rate: float,
    timing: Timing,
    graph: Graph,
    ceilings: FloatArray | None,
) -> list[Placed]:
    """A step lasts at least its t_qc, and its amplitude is lowered until its area is θ again.

    It is slowed further until it stays within the `ceilings` (2, lines), in Hz. Without them
    nothing can be slowed, and each step takes the nearest number of samples.
    """
    rise = whole_samples(timing.rise * sample_rate) if timing.envelope == "smooth" else 0
    gap = whole_samples(timing.gap * sample_rate)
    steps = [step for step in program.steps if step.theta > 0]
    placed = []
    for before, step in zip([None, *steps], steps, strict=False):
        joined = before is None or (before.is_slice and step.is_slice)
        edge = 0 if step.is_slice else rise
        level = g_max * graph.to_lines(step.K)
        slowing = 1.0 if ceilings is None else max(1.0, load(level, ceilings))
        area = step.t_qc(g_max) * sample_rate * slowing
        width = max(round(area) if ceilings is None else whole_samples(area), edge, 1)
        amplitude = area / width if ceilings is None else min(1.0, area / width)
        placed.append(Placed(level / slowing, amplitude, 0 if joined else gap, width, edge))
    _check_size(len(graph.flux_lines), sum(each.samples for each in placed), sample_rate)
    return placed


def render(placed: Sequence[Placed], sample_rate: float, graph: Graph) -> Schedule:
    hertz, stop = np.zeros((len(graph.flux_lines), sum(each.samples for each in placed))), 0
    for level, amplitude, gap, width, edge in placed:
        ramp = np.sin(np.pi / 2 * (np.arange(edge) + 0.5) / max(edge, 1)) ** 2
        envelope = amplitude * np.concatenate([ramp, np.ones(width - edge), ramp[::-1]])
        start, stop = stop + gap, stop + gap + len(envelope)
        hertz[:, start:stop] = np.outer(level, envelope)
    hertz.flags.writeable = False
    return Schedule(sample_rate, hertz, graph)


def schedule_program(
    program: Program, g_max: float, sample_rate: float, timing: Timing, ceiling: float = 1.0
) -> Schedule:
    """On a complete graph, with no element above `ceiling`·g_max."""
    graph = Graph.complete(program.qubits)
    ceilings = np.array([[-ceiling * g_max], [ceiling * g_max]])
    placed = place_steps(program, g_max, sample_rate, timing, graph, ceilings)
    return render(placed, sample_rate, graph)


def _check_size(lines: int, samples: int, sample_rate: float) -> None:
    longest = min(whole_samples(MAX_DURATION * sample_rate), MAX_WAVEFORM_VALUES // lines)
    if samples > longest:
        raise InputError(
            f"The program lasts {show(samples / sample_rate, 's')}; the limit for {lines} flux "
            f"lines at this sample rate is {show(longest / sample_rate, 's')}. Shorten it."
        )
