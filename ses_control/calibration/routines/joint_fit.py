"""The device model fitted to random programs on all qubits: whole, or some fields at a time."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from ses_control.calibration.joint.design import Designer, Pattern
from ses_control.calibration.joint.drawing import draw_shares
from ses_control.calibration.joint.prober import probe_points
from ses_control.calibration.joint.probes import Probes
from ses_control.calibration.routine import Estimate, Fit, FitError, Limits, Point, Routine, Table
from ses_control.calibration.routines.single_qubit import Shots
from ses_control.core.errors import InputError
from ses_control.device import Changes, Device
from ses_control.files.schema import Count, Seconds
from ses_control.setup import Setup

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OFFSETS = ("sweet_spot", "zero", "offset")
FEWEST_PROGRAMS = 16


class Effort(NamedTuple):
    """What settings that are left out come to. Large chips get fewer programs and shots each."""

    programs_per_line: int
    most_programs: int
    shots: int
    most_shots: float
    shortest: float
    longest: float


FULL = Effort(120, 5000, 8000, 1.2e7, 4e-9, 240e-9)
ROUGH = Effort(50, 3000, 2000, 2.4e6, 2e-9, 40e-9)
PARTIAL = Effort(20, 4000, 2000, 8e6, 4e-9, 60e-9)


class JointFit(Routine):
    """Every field of the flux model at once, and the flexible forms that held-out data call for.

    By default it plays 120 programs for each line, of 4 to 240 ns and 8,000 shots; with `rough`, 50
    of 2 to 40 ns and 2,000 shots. Large chips get fewer and shorter ones, within 1.2e7 shots.

    One probe in eight is held out. The fit is rejected if a part responds in reverse or under 0.4
    times as much as was believed, or if short probes keep a classical infidelity over 5e-3, or 3e-2
    when held out. Nothing changes if the present values predict them as well. Probes that the model
    misses count for less, and the longest are left out if they cannot be predicted.

    `held_out_infidelity` and `held_out_before` are those of the short held-out probes, by the fit
    and by the present values. `reduced_chi2` includes the fit's own error, so it lies above 1.
    `worst_line` is the largest uncertainty of a detuning or coupling over a typical probe.
    """

    scope = "chip"
    units: ClassVar[Mapping[str, str]] = {
        "worst_line": "Hz", "held_out_infidelity": "", "held_out_before": "", "shot_noise": "",
    }  # fmt: skip
    limits: ClassVar[Limits] = {}
    free: ClassVar[Collection[str] | None] = None
    effort: ClassVar[Effort] = FULL

    rough: bool = Field(False, description="Short programs and few shots, for a first fit.")
    programs_per_line: Count | None = Field(None, ge=2, le=10_000)
    shortest: Seconds | None = Field(None, ge=1e-9, le=2e-6)
    longest: Seconds | None = Field(None, ge=1e-9, le=2e-6, description="Twice the slowest tail.")
    shots: Shots | None = None

    def check(self, device: Device) -> None:
        durations, _ = self._extent(device)
        if durations[-1] < durations[0]:
            raise InputError("`longest` is below `shortest`. Swap them.")

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        durations, shots = self._extent(setup.device)
        return len(durations) * shots

    def pattern(self, designer: Designer, samples: int) -> Pattern:
        return designer.mixed(samples)

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        durations, shots = self._extent(setup.device)
        if setup.device.usable[: setup.device.size].sum() < 2:
            raise InputError("Fewer than two qubits are alive, so there is no exchange to fit.")
        designer = Designer(setup.device, setup.sample_rate, rng)
        # In random order, so that drift does not pass for something that grows with length.
        lengths = np.round(rng.permutation(durations) * setup.sample_rate).clip(1).astype(int)
        return probe_points(setup, [self.pattern(designer, each) for each in lengths], shots, rng)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        # These load numba, which listing the routines never needs.
        from ses_control.calibration.joint.findings import DRAWS, Findings
        from ses_control.calibration.joint.judgement import judge
        from ses_control.calibration.joint.solver import learn
        from ses_control.calibration.joint.space import Space

        assert device is not None
        probes = Probes.of(data)
        if np.median(probes.counts.sum(axis=1) / data["counts"][probes.rows].sum(axis=1)) < 0.1:
            raise FitError("Few shots have one qubit excited. Check the π pulses and the readout.")
        learned = learn(Space(device, probes, self.free), probes)
        findings = Findings(learned, probes)
        verdict, errors = judge(learned, probes, findings.model), findings.line_errors()
        worst, objection, changes = max(errors.values()), verdict.objection, {}
        try:
            changes = dict(findings.changes) if verdict.better else {}
        except InputError as error:
            objection = objection or f"The fitted values are no device's: {error}"
        return Fit(
            {"worst_line": Estimate(worst, worst / np.sqrt(2 * DRAWS)), **findings.estimates},
            verdict.goodness,
            {"shares": learned.fitted.shares[np.argsort(probes.rows)], "changes": changes},
            errors,
            objection,
            verdict.notes,
            verdict.suspects,
            "Measure the chevrons and the couplers' signs, and fit again." if objection else "",
            findings.curves(),
        )

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        draw_shares(axes, data["counts"][:, 1:-1], None if fit is None else fit.details["shares"])

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return dict(fit.details["changes"])

    def _extent(self, device: Device) -> tuple[np.typing.NDArray[np.float64], int]:
        """Each program's duration, and its shots."""
        effort, lines = ROUGH if self.rough else self.effort, len(device.lines)
        count = min(effort.programs_per_line * lines, effort.most_programs)
        count = max(FEWEST_PROGRAMS, (self.programs_per_line or 0) * lines or count)
        # Many couplers wind the phases up sooner, and each nanosecond costs more to fit.
        longest = effort.longest * float(np.clip(50 / lines, 0.5, 1))
        ends = self.shortest or effort.shortest, self.longest or longest
        durations = np.geomspace(*ends, count)
        return durations, self.shots or max(100, min(effort.shots, int(effort.most_shots / count)))


class _PartialFit(JointFit):
    """For a chip whose other fields are already right. The offsets are always fitted along."""

    effort: ClassVar[Effort] = PARTIAL


class Parking(_PartialFit):
    """What drifts: the qubits' offsets and the couplers' zeros."""

    free: ClassVar[Collection[str]] = OFFSETS


class CouplerPull(_PartialFit):
    """A few couplers at full strength, while weak ones let the other qubits act as a reference."""

    free: ClassVar[Collection[str]] = (
        *OFFSETS, "pull_first", "pull_second", "shift_ratio_first", "shift_ratio_second",
    )  # fmt: skip

    def pattern(self, designer: Designer, samples: int) -> Pattern:
        levels = designer.uniform()
        strong = designer.rng.random(levels.shape) < 0.3
        strong[: designer.device.size] = False
        hertz = designer.hertz(np.where(strong, np.sign(levels), 0.4 * levels))
        return designer.in_turn(hertz, samples, int(designer.rng.integers(1, 5)))


class Crosstalk(_PartialFit):
    """Long steps, with every line near an end of its range."""

    free: ClassVar[Collection[str]] = (*OFFSETS, "crosstalk")

    def pattern(self, designer: Designer, samples: int) -> Pattern:
        return designer.in_turn(designer.hertz(0.8 * np.sign(designer.uniform())), samples, 2)


class LineDelay(_PartialFit):
    """A new level every few samples."""

    free: ClassVar[Collection[str]] = (*OFFSETS, "delay")
    effort: ClassVar[Effort] = PARTIAL._replace(longest=24e-9)

    def pattern(self, designer: Designer, samples: int) -> Pattern:
        levels = designer.uniform()
        return designer.in_turn(designer.hertz(levels), samples, levels.shape[1])


class StepResponse(_PartialFit):
    """A pulse, a pause in which only its tails act, and a second pulse that reads them out."""

    free: ClassVar[Collection[str]] = (
        *OFFSETS, "delay", "bandwidth", "tail", "tail_time", "amplitude", "amplitudes", "tau",
    )  # fmt: skip
    effort: ClassVar[Effort] = PARTIAL._replace(longest=240e-9)

    def pattern(self, designer: Designer, samples: int) -> Pattern:
        hertz = designer.hertz(designer.uniform())
        hertz[:, 1:2] = designer.pause
        return designer.in_turn(hertz, samples, 3)
