"""The readout tone's frequency and amplitude, by how well each tells 0 from 1."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.curve_fit import mean_iq
from ses_control.calibration.routine import (
    Attempt,
    Estimate,
    Fit,
    FitError,
    Limits,
    Point,
    Routine,
    Rows,
    Table,
    last_round,
    rows_where,
)
from ses_control.calibration.routines.single_qubit import (
    Apart,
    Points,
    Shots,
    qubit_groups,
)
from ses_control.calibration.tones import with_tones
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.device import Changes, Device
from ses_control.files.schema import Hertz, Number
from ses_control.sequencer.shot import assemble_shot, drive_pulse, guard_samples
from ses_control.setup import Setup
from ses_control.values.graph import qubit_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SEEN = 8.0  # standard errors of contrast
GOOD_ENOUGH = 0.004  # more of error than the least, which a weaker tone is worth


class _ToneSweep(Routine):
    """Shots without and with a π pulse, at each setting of all the tones. `readout` must follow."""

    limits: ClassVar[Limits] = {}
    searches: ClassVar[bool] = True

    apart: Apart = None
    points: Points = 15
    shots: Shots = 300

    @abstractmethod
    def settings(self) -> Sequence[tuple[float, float]]:
        """Each an offset of the tones in Hz, and a factor on their amplitudes."""

    @abstractmethod
    def read(self, iq: ComplexArray) -> Rows: ...

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        return len(qubit_groups(setup.device, targets, self.apart)) * 2 * self.points * self.shots

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        device, rate = setup.device, setup.sample_rate
        qubits, amplitudes = [*device.qubits.values()], device.column("readout_amplitude")

        def read(
            group: list[int], prepared: int, tones: FloatArray, gain: float, iq: ComplexArray
        ) -> dict[str, Rows]:
            return {
                qubit_name(q): {
                    "prepared": prepared, "frequency": tones[q], "amplitude": gain * amplitudes[q],
                    **self.read(iq[:, q]),
                }
                for q in group
            }  # fmt: skip

        for group in qubit_groups(device, targets, self.apart):
            drive = {q: [drive_pulse(qubits[q], rate, device.idle_frequencies[q])] for q in group}
            start = max(pulse.stop for (pulse,) in drive.values()) + guard_samples(rate)
            shots = [assemble_shot(setup, pulses, start) for pulses in ({}, drive)]
            for offset, gain in self.settings():
                tones = device.column("readout_frequency") + offset
                for prepared, shot in enumerate(shots):
                    reader = partial(read, group, prepared, tones, gain)
                    yield Point(with_tones(shot, tones, gain), self.shots, reader)

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return {f"{target}.{name}": value for name, (value, _) in fit.results.items()}


class ReadoutFrequency(_ToneSweep):
    """Where the two states lie furthest apart. If that is at an end, the scan is widened."""

    units: ClassVar[Mapping[str, str]] = {"readout_frequency": "Hz"}

    span: Hertz = Field(7e6, ge=1e4, le=2e8, description="Full width of the scan.")

    def settings(self) -> Sequence[tuple[float, float]]:
        return [(offset, 1.0) for offset in np.linspace(-0.5, 0.5, self.points) * self.span]

    def read(self, iq: ComplexArray) -> Rows:
        return mean_iq(iq)

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterator[Point]:
        lost = [target for target, tried in attempts.items() if tried.error and number == 1]
        wider = self.model_copy(update={"span": 4 * self.span, "points": 3 * self.points})
        return wider.acquire(setup, lost, rng)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        frequencies, contrast, stderr = _contrast(last_round(data))
        best = int(np.convolve(contrast, [1, 2, 1], "same").argmax())
        if contrast[best] < SEEN * stderr:
            raise FitError("A π pulse changes the response at no frequency.")
        if not 1 < best < len(contrast) - 2:
            raise FitError("The contrast is largest at an end of the scan. Widen `span`.")
        near = slice(best - 2, best + 3)
        weights = np.maximum(contrast[near] - 0.7 * contrast[best], 0)
        centre, step = np.average(frequencies[near], weights=weights), np.diff(frequencies).min()
        return Fit({"readout_frequency": Estimate(float(centre), float(step / 2))}, {})

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        frequencies, contrast, stderr = _contrast(last_round(data))
        axes.errorbar(frequencies / 1e9, 1e3 * contrast, 1e3 * stderr, fmt=".-", lw=0.7)
        if fit is not None:
            axes.axvline(fit.results["readout_frequency"].value / 1e9, c="C1", lw=1)
        axes.locator_params("x", nbins=3)
        axes.set(xlabel="tone (GHz)", ylabel="from 0 to 1 (mV)")


class ReadoutAmplitude(_ToneSweep):
    """The weakest tone that is about as good as any. A stronger one only adds crosstalk."""

    units: ClassVar[Mapping[str, str]] = {"readout_amplitude": "V", "error": ""}
    limits: ClassVar[Limits] = {"error": (0, 0.3)}

    factor: Number = Field(2.0, gt=1, le=10, description="The sweep goes this far to either side.")
    points: Points = 9
    shots: Shots = 1500

    def settings(self) -> Sequence[tuple[float, float]]:
        return [(0.0, gain) for gain in np.geomspace(1 / self.factor, self.factor, self.points)]

    def read(self, iq: ComplexArray) -> Rows:
        return {"i": iq.real, "q": iq.imag}

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        amplitudes, errors = _errors(data)
        noise = np.sqrt(errors.min() / (2 * self.shots))
        best = int(np.argmax(errors <= errors.min() + GOOD_ENOUGH + noise))
        step = amplitudes[best] * (self.factor ** (1 / (self.points - 1)) - 1)
        estimate = Estimate(float(amplitudes[best]), float(step))
        return Fit({"readout_amplitude": estimate}, {"error": float(errors[best])})

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        amplitudes, errors = _errors(data)
        axes.plot(1e3 * amplitudes, 100 * errors, ".-", lw=0.7)
        if fit is not None:
            axes.axvline(1e3 * fit.results["readout_amplitude"].value, c="C1", lw=1)
        axes.set(xlabel="tone (mV)", ylabel="mean of both errors (%)")


def _contrast(data: Table) -> tuple[FloatArray, FloatArray, float]:
    ground, excited = (rows_where(data, data["prepared"] == state) for state in (0, 1))
    contrast = np.hypot(excited["i"] - ground["i"], excited["q"] - ground["q"])
    return ground["frequency"], contrast, float(np.sqrt(2) * data["stderr"].mean())


def _errors(data: Table) -> tuple[FloatArray, FloatArray]:
    """At each amplitude, the share of shots on the wrong side of the middle."""
    amplitudes, errors = np.unique(data["amplitude"]), []
    for amplitude in amplitudes:
        own = rows_where(data, data["amplitude"] == amplitude)
        iq, excited = own["i"] + 1j * own["q"], own["prepared"] == 1
        low, high = iq[~excited].mean(), iq[excited].mean()
        errors.append(np.mean((np.abs(iq - high) < np.abs(iq - low)) != excited))
    return amplitudes, np.array(errors)
