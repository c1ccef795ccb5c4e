"""The device model fitted to random programs on all qubits: whole, or some fields at a time."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.learning import FIELDS, Learned, Parameters, Prober, Probes, learn
from ses_control.calibration.learning.prediction import Prediction
from ses_control.calibration.routine import CHIP, Estimate, Fit, Point, Routine, Table
from ses_control.calibration.routines.drawing import draw_agreement
from ses_control.calibration.routines.single_qubit import Shots
from ses_control.core.arrays import FloatArray, IntArray
from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_JOINT_FIT_QUBITS
from ses_control.device import Changes, Device
from ses_control.files.schema import Count, Seconds
from ses_control.setup import Setup
from ses_control.values.graph import Graph

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OFFSETS = ("sweet_spot", "zero")
MOST_STEPS = 8
POSTERIOR_DRAWS = 24


class JointFit(Routine):
    """Every field of the flux model at once."""

    scope = "chip"
    units: ClassVar[Mapping[str, str]] = {"worst_line": "Hz"}
    free: ClassVar[Collection[str]] = tuple(FIELDS)

    programs_per_line: Count = Field(60, ge=2, le=10_000, description="There are n(n+1)/2 lines.")
    shortest: Seconds = Field(4e-9, ge=1e-9, le=2e-6)
    longest: Seconds = Field(240e-9, ge=1e-9, le=2e-6, description="Twice the slowest tail.")
    shots: Shots = 8000

    def check(self, device: Device) -> None:
        if self.longest < self.shortest:
            raise InputError("`longest` is below `shortest`. Swap them.")
        if "crosstalk" in self.free and device.size > MAX_JOINT_FIT_QUBITS:
            raise InputError(
                f"Crosstalk can be fitted for up to {MAX_JOINT_FIT_QUBITS} qubits, not "
                f"{device.size}. Leave this routine out."
            )

    def steps(
        self, graph: Graph, samples: int, rng: np.random.Generator
    ) -> tuple[FloatArray, IntArray]:
        """One random program: K as (lines, MOST_STEPS), and each step's samples."""
        used = int(rng.integers(1, min(MOST_STEPS, max(1, samples // 3)) + 1))
        # Some steps are pauses, which bring out the offsets and the tails.
        playing = (rng.random(MOST_STEPS) > 0.2) | (np.arange(MOST_STEPS) == 0)
        return rng.uniform(-1, 1, (len(graph.flux_lines), MOST_STEPS)) * playing, _cut(
            samples, used, rng
        )

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        device, prober = setup.device, Prober(setup)
        alive = np.flatnonzero(device.usable[: device.size])
        count = self.programs_per_line * len(device.lines)
        for duration in rng.permutation(np.geomspace(self.shortest, self.longest, count)):
            K, lengths = self.steps(device.graph, max(1, round(duration * setup.sample_rate)), rng)
            group = (list(range(device.size)), int(rng.choice(alive)))
            yield prober.point(K * device.g_max, lengths, {CHIP: group}, self.shots)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        probes = Probes.of(data)
        learned = learn(Parameters(device, list(range(device.size)), probes, self.free), probes)
        errors = _line_errors(learned, probes)
        worst = Estimate(float(errors.max()), float(errors.max() / np.sqrt(2 * POSTERIOR_DRAWS)))
        estimates = learned.parameters.estimates(learned.x, learned.stderrs)
        by_line = {
            name: error for name, error in zip(device.lines, errors.tolist(), strict=True) if error
        }
        return Fit(
            {"worst_line": worst, **estimates},
            {"reduced_chi2": learned.reduced_chi2},
            {"chances": learned.chances[np.argsort(probes.rows)]},
            by_line,
        )

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        draw_agreement(axes, data["counts"], None if fit is None else fit.details["chances"])

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return {
            key: estimate.value for key, estimate in fit.results.items() if key not in self.units
        }


class _PartialFit(JointFit):
    """For a chip whose other fields are already right. The offsets are always fitted along."""

    programs_per_line: Count = Field(20, ge=2, le=10_000, description="There are n(n+1)/2 lines.")
    longest: Seconds = Field(60e-9, ge=1e-9, le=2e-6)
    shots: Shots = 2000


class Parking(_PartialFit):
    """What drifts: the qubits' offsets and the couplers' zeros."""

    free: ClassVar[Collection[str]] = OFFSETS


class CouplerPull(_PartialFit):
    """A few couplers at full strength, while weak ones let the other qubits act as a reference."""

    free: ClassVar[Collection[str]] = (*OFFSETS, "pull_first", "pull_second")

    def steps(
        self, graph: Graph, samples: int, rng: np.random.Generator
    ) -> tuple[FloatArray, IntArray]:
        K, lengths = super().steps(graph, samples, rng)
        strong = (rng.random(K.shape) < 0.3) & (np.arange(len(K)) >= graph.size)[:, None]
        return np.where(strong, np.sign(K), 0.4 * K), lengths


class Crosstalk(_PartialFit):
    """Long steps, with every line near an end of its range."""

    free: ClassVar[Collection[str]] = (*OFFSETS, "crosstalk")

    def steps(
        self, graph: Graph, samples: int, rng: np.random.Generator
    ) -> tuple[FloatArray, IntArray]:
        return 0.8 * rng.choice([-1.0, 1.0], (len(graph.flux_lines), MOST_STEPS)), _cut(
            samples, 2, rng
        )


class LineDelay(_PartialFit):
    """As many edges as a program can hold."""

    free: ClassVar[Collection[str]] = (*OFFSETS, "delay")

    longest: Seconds = Field(24e-9, ge=1e-9, le=2e-6)

    def steps(
        self, graph: Graph, samples: int, rng: np.random.Generator
    ) -> tuple[FloatArray, IntArray]:
        return rng.uniform(-1, 1, (len(graph.flux_lines), MOST_STEPS)), _cut(
            samples, MOST_STEPS, rng
        )


class StepResponse(_PartialFit):
    """A pulse, a pause in which only its tails act, and a second pulse that reads them out."""

    free: ClassVar[Collection[str]] = (*OFFSETS, "delay", "bandwidth", "tail", "tail_time")

    longest: Seconds = Field(240e-9, ge=1e-9, le=2e-6)

    def steps(
        self, graph: Graph, samples: int, rng: np.random.Generator
    ) -> tuple[FloatArray, IntArray]:
        return rng.uniform(-1, 1, (len(graph.flux_lines), MOST_STEPS)) * (
            np.arange(MOST_STEPS) != 1
        ), _cut(samples, 3, rng)


def _cut(samples: int, pieces: int, rng: np.random.Generator) -> IntArray:
    """`samples` cut at random places, and filled up with empty steps."""
    cuts = rng.choice(np.arange(1, samples), min(pieces, samples) - 1, replace=False)
    lengths = np.diff(np.r_[0, np.sort(cuts), samples])
    return np.pad(lengths, (0, MOST_STEPS - len(lengths)))


def _line_errors(learned: Learned, probes: Probes) -> FloatArray:
    """The rms error in Hz of each line's mean over a typical program, by drawing from the fit."""
    parameters, middle = learned.parameters, len(probes.samples) // 2
    chosen = slice(middle, middle + 8)

    def means(x: FloatArray) -> FloatArray:
        hertz = Prediction(parameters, parameters.values(x), probes, chosen).hertz
        return np.asarray(hertz.mean(axis=-1))

    # Fixed draws, so that fitting the same data again gives the same figures.
    normal = np.random.default_rng(0).standard_normal((parameters.size, POSTERIOR_DRAWS))
    spread = np.linalg.cholesky(learned.covariance * max(1.0, learned.reduced_chi2)) @ normal
    # Small steps, scaled up, stay in the curved valleys along which the data cannot tell.
    shrink, centre = 0.01, means(learned.x)
    changes = [(means(learned.x + shrink * draw) - centre) / shrink for draw in spread.T]
    return np.asarray(np.sqrt(np.mean(np.square(changes), axis=(0, 1))))
