"""How much likelier a qubit is to read 1 while another one is excited."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ses_control.calibration.routine import CHIP, Estimate, Fit, Limits, Point, Routine, Rows, Table
from ses_control.calibration.routines.single_qubit import Shots, bias_at
from ses_control.calibration.tones import readout_tones, with_tones
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.device import Changes, Device
from ses_control.readout import classify
from ses_control.sequencer.shot import assemble_shot, drive_pulse, guard_samples
from ses_control.setup import Setup
from ses_control.values.graph import qubit_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NOBODY = -1
CLEAR = 2.0  # over the π pulse's duration: a qubit that far away is not driven along
SEEN = 3.0  # standard errors, under which an element is taken as 0


class ReadoutCrosstalk(Routine):
    """A pulse that also reaches another qubit would look the same.

    So a qubit that idles near others is excited below them all. An element within three
    standard errors of 0 is set to 0.
    """

    scope = "chip"
    units: ClassVar[Mapping[str, str]] = {"largest": ""}
    limits: ClassVar[Limits] = {"largest": (0, 0.25)}

    shots: Shots = 20_000

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        return (setup.device.size + 3) * self.shots

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        device, rate = setup.device, setup.sample_rate
        alive = np.flatnonzero(device.column("dead") == 0).tolist()

        def read(excited: int, iq: ComplexArray) -> dict[str, Rows]:
            ones = classify(iq, device).sum(axis=0)
            return {CHIP: {"excited": excited, "shots": len(iq), "ones": [ones]}}

        yield Point(assemble_shot(setup, {}, 0), 3 * self.shots, partial(read, NOBODY))
        for index in alive:
            qubit, frequency = device.qubits[qubit_name(index)], device.idle_frequencies[index]
            others = device.idle_frequencies[[each for each in alive if each != index]]
            if np.abs(others - frequency).min() < CLEAR / qubit.pi_duration:
                frequency = others.min() - 1.2 * CLEAR / qubit.pi_duration
            pulse, held = drive_pulse(qubit, rate, frequency), {index: frequency}
            start, idle = pulse.stop + guard_samples(rate), bias_at(device, held)
            shot = assemble_shot(setup, {index: [pulse]}, start, idle=idle)
            shot = with_tones(shot, readout_tones(device, held))
            yield Point(shot, self.shots, partial(read, index))

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        rises, stderrs = _rises(data)
        rises /= 1 - 2 * device.column("thermal")
        # Elements near their noise are drawn towards 0, and clear ones hardly at all.
        kept = rises * np.maximum(0, 1 - (SEEN * stderrs) ** 2 / np.maximum(rises**2, 1e-30))
        names, worst = device.graph.qubit_names, np.abs(kept).argmax()
        results = {"largest": Estimate(abs(float(kept.flat[worst])), float(stderrs.flat[worst]))}
        for (reader, source), value in np.ndenumerate(kept):
            key = f"readout_crosstalk.{names[reader]}.{names[source]}"
            if value or device.value(key):
                results[key] = Estimate(float(value), float(stderrs[reader, source]))
        return Fit(results, {})

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        percent = 100 * _rises(data)[0]
        reach, edge = max(np.abs(percent).max(), 0.5), len(percent) + 0.5
        image = axes.imshow(
            percent, cmap="RdBu_r", vmin=-reach, vmax=reach, extent=(0.5, edge, edge, 0.5)
        )
        axes.figure.colorbar(image, ax=axes, label="more often 1 (%)")
        axes.locator_params(integer=True)
        axes.set(xlabel="excited qubit", ylabel="qubit that is read")

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return {key: value for key, (value, _) in fit.results.items() if key not in self.units}


def _rises(data: Table) -> tuple[FloatArray, FloatArray]:
    """And their standard errors. The row is the qubit that is read, the column the excited one."""
    size = data["ones"].shape[1]
    ones, shots = np.zeros((size + 1, size)), np.zeros((size + 1, 1))
    np.add.at(ones, data["excited"], data["ones"])
    np.add.at(shots[:, 0], data["excited"], data["shots"])
    shares = (ones + 0.5) / (shots + 1)
    variances = shares * (1 - shares) / (shots + 1)
    measured = (shots[:NOBODY] > 0) * (1 - np.eye(size))
    rises = (shares[:NOBODY] - shares[NOBODY]) * measured
    return rises.T, np.sqrt((variances[:NOBODY] + variances[NOBODY]) * measured).T
