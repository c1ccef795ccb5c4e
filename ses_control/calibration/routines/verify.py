"""The fidelity reached, from the counts of fresh random programs sent down the usual way."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field
from scipy.stats import unitary_group

from ses_control.calibration.learning.outcomes import count_outcomes, outcome_matrix
from ses_control.calibration.routine import (
    CHIP,
    Estimate,
    Fit,
    FitError,
    Point,
    Routine,
    Rows,
    Table,
)
from ses_control.calibration.routines.drawing import draw_agreement
from ses_control.calibration.routines.single_qubit import Shots
from ses_control.compiler import compile_unitary
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.device import Changes, Device
from ses_control.files.schema import Count
from ses_control.readout import classify
from ses_control.sequencer import sequence
from ses_control.setup import Setup
from ses_control.values.program import Program, Step

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Verify(Routine):
    """The classical infidelity of the counts, less the (n − 1)/(4·shots) that shot noise gives.

    Counts see half of a random error, the rest being in the phases; and a unitary's infidelity is
    (n + 1)/n times that of the states it makes. So `infidelity` estimates the coherent process
    infidelity, plus any leak during the π pulse. It decides whether the device is `calibrated`.
    """

    scope = "chip"
    units: ClassVar[Mapping[str, str]] = {
        "infidelity": "",
        "classical_infidelity": "",
        "times_shot_noise": "",
    }
    limits: ClassVar[Mapping[str, tuple[float, float]]] = {"infidelity": (-np.inf, 1e-2)}

    unless_accepted: ClassVar[Changes] = {"calibrated": False}

    programs: Count = Field(40, ge=2, le=10_000)
    shots: Shots = 20_000

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        device = setup.device
        alive = np.flatnonzero(device.usable[: device.size])

        def read(ideal: FloatArray, iq: ComplexArray) -> dict[str, Rows]:
            return {CHIP: {"ideal": [ideal], "counts": [count_outcomes(classify(iq, device))]}}

        for _ in range(self.programs):
            program, start = _random_program(device, rng), int(rng.choice(alive))
            ideal = np.abs(program.unitary()[:, start]) ** 2
            yield Point(sequence(program, setup, start).playback, self.shots, partial(read, ideal))

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        alive = device.usable[: device.size]
        readout = outcome_matrix(
            device.column("p1_given_0") * alive, device.column("p0_given_1").clip(1e-9)
        )
        chances = data["ideal"] @ readout[:, 1:].T
        # Only shots with one bit set are compared, so that a lost excitation is no error.
        counts, single = data["counts"][:, 1:-1][:, alive], chances[:, 1:-1][:, alive]
        shots = counts.sum(axis=1)
        if not shots.all():
            raise FitError("Some programs gave no shot with one excited qubit.")
        expected = single / single.sum(axis=1, keepdims=True)
        overlap = np.sqrt(expected * counts / shots[:, None]).sum(axis=1)
        noise = (alive.sum() - 1) / (4 * shots)
        classical = 1 - overlap**2 - noise
        mean, stderr = float(classical.mean()), float(classical.std(ddof=1) / np.sqrt(len(shots)))
        factor = 2 * (alive.sum() + 1) / alive.sum()
        results = {
            "infidelity": Estimate(factor * mean, factor * stderr),
            "classical_infidelity": Estimate(mean, stderr),
        }
        return Fit(
            results, {"times_shot_noise": 1 + classical.sum() / noise.sum()}, {"chances": chances}
        )

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        draw_agreement(axes, data["counts"], None if fit is None else fit.details["chances"])

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return {"calibrated": True}


def _random_program(device: Device, rng: np.random.Generator) -> Program:
    """A Haar unitary; around dead parts, two random steps of about the same angle."""
    if device.usable.all():
        return compile_unitary(unitary_group.rvs(device.size, random_state=rng))
    levels = rng.uniform(-1, 1, (2, len(device.lines))) * device.usable
    return Program(device.size, tuple(Step(K, 0.9) for K in device.graph.to_matrices(levels)))
