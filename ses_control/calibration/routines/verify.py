"""The fidelity reached, from the counts of fresh random programs sent down the usual way."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.joint.diagnosis import Cause, likely_causes
from ses_control.calibration.joint.drawing import draw_shares
from ses_control.calibration.joint.prober import read_counts
from ses_control.calibration.joint.scoring import Scores
from ses_control.calibration.joint.trials import Trials, haar_program, in_pairs, random_step
from ses_control.calibration.routine import Estimate, Fit, FitError, Limits, Point, Routine, Table
from ses_control.calibration.routines.single_qubit import Shots
from ses_control.core.errors import InputError
from ses_control.device import Changes, Device
from ses_control.files.schema import Count, Seconds
from ses_control.sequencer import shot_of
from ses_control.setup import Setup

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WORTH_NAMING = 1e-4  # infidelity


class Verify(Routine):
    """Haar unitaries and long random steps, two to a shot, from every qubit in turn.

    Counts see half of a random error, the rest being in the phases; and a unitary's infidelity is
    (n + 1)/n times that of the states it makes. So `infidelity` and `step_infidelity` estimate the
    coherent process infidelity. They decide whether the device is `calibrated`. `shot_noise` is
    what the counting alone would add to them, and has been taken out.

    The two are accepted under 1e-2 and 5e-2, and can come out slightly negative.
    `classical_infidelity` is what the occupations of a Haar unitary lose, the π pulse's leak
    included; its limit is 5e-2.
    """

    scope = "chip"
    units: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ("infidelity", "step_infidelity", "classical_infidelity", "shot_noise", "times_shot_noise"),
        "",
    )
    limits: ClassVar[Limits] = {
        "infidelity": (-np.inf, 1e-2),
        "step_infidelity": (-np.inf, 5e-2),
        "classical_infidelity": (-np.inf, 5e-2),
    }
    unless_accepted: ClassVar[Changes] = {"calibrated": False}

    programs: Count = Field(12, ge=2, le=10_000, description="Of each of the two kinds.")
    shots: Shots = Field(40_000, description="For each trial, shared among its starts.")
    step: Seconds = Field(50e-9, ge=1e-9, le=2e-6, description="How long the long steps are.")

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        starts = max(1, int(setup.device.usable[: setup.device.size].sum()))
        return 2 * self.programs * starts * -(-self.shots // starts)

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        device = setup.device
        alive = np.flatnonzero(device.usable[: device.size]).tolist()
        if len(alive) < 2:
            raise InputError("Fewer than two qubits are alive, so there is no program to check.")
        theta, shots = 2 * np.pi * device.g_max * self.step, -(-self.shots // len(alive))
        unitaries = [haar_program(setup, rng) for _ in range(self.programs)]
        steps = [random_step(device, theta, rng) for _ in range(self.programs)]
        trials = in_pairs(unitaries, setup) + in_pairs(steps, setup)
        for (trial, (played, row)), start in product(enumerate(trials), alive):
            labels = {"trial": trial, "is_step": trial // self.programs, "start": start}
            read = partial(read_counts, device, {**row, **labels})
            yield Point(shot_of(played, setup, {start: 1}).playback, shots, read)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        trials = Trials.of(data, device)
        if not trials.counts.any(axis=1).all():
            raise FitError("Some programs gave no shot with one excited qubit.")
        scores, alive = Scores.of(trials), int(device.usable[: device.size].sum())
        kinds = {"infidelity": ~trials.is_step, "step_infidelity": trials.is_step}
        classical = {
            name: scores.classical_infidelity(rows) for name, rows in kinds.items() if rows.any()
        }
        results = {name: _coherent(each, alive) for name, each in classical.items()}
        worst = max(each.value for each in results.values())
        causes = likely_causes(scores) if worst > WORTH_NAMING and trials.course.any() else []
        # A run also has the error of its π pulse, of which counts again see half.
        value, stderr = classical["infidelity"]
        results["classical_infidelity"] = Estimate(value + scores.leak / 2, stderr)
        notes = [
            f"A π pulse puts {scores.leak:.1e} of its excitation on other qubits. That is no error "
            "of the program, and only `classical_infidelity` includes it."
        ] * (scores.leak > max(WORTH_NAMING, results["infidelity"].value))
        suspects: dict[str, list[str]] = {}
        for cause in causes:
            suspects.setdefault(cause.part, []).append(cause.words)
        goodness = {
            "shot_noise": _coherent(Estimate(scores.shot_noise(~trials.is_step), 0), alive).value,
            "times_shot_noise": float((scores.residuals**2).sum() / scores.freedom.sum()),
        }
        return Fit(
            results,
            goodness,
            {"shares": scores.shares},
            notes=notes,
            suspects={part: " and ".join(words) for part, words in suspects.items()},
            advice=self._advice(causes, results),
        )

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        draw_shares(axes, data["counts"][:, 1:-1], None if fit is None else fit.details["shares"])

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return {"calibrated": True}

    def _advice(self, causes: Sequence[Cause], results: Mapping[str, Estimate]) -> str:
        if remedies := {cause.remedy for cause in causes}:
            routine = remedies.pop() if len(remedies) == 1 else "joint_fit"
            return f"Run `{routine}`, and then `verify` again."
        if any(
            results[name].value > high for name, (_, high) in self.limits.items() if name in results
        ):
            return "No single part stands out. Run the whole plan again."
        return ""


def _coherent(classical: Estimate, qubits: int) -> Estimate:
    """The process infidelity, which levels off at 1."""
    factor = 2 * (qubits + 1) / qubits
    kept = np.exp(-factor * classical.value)
    return Estimate(float(1 - kept), float(factor * kept * classical.stderr))
