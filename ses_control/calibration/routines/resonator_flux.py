"""A qubit's sweet spot and flux period, from how far it pushes its resonator."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.curve_fit import Signal, fit_curve, mean_iq
from ses_control.calibration.report.maps import draw_map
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
)
from ses_control.calibration.routines.resonances import centres
from ses_control.calibration.routines.single_qubit import (
    Apart,
    Points,
    Shots,
    qubit_groups,
    uneven,
)
from ses_control.calibration.routines.tuning import arc, felt_at
from ses_control.calibration.tones import with_tones
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.device import Changes, Device, Qubit
from ses_control.files.schema import Hertz
from ses_control.sequencer.shot import assemble_shot
from ses_control.setup import Setup
from ses_control.values.graph import qubit_name, qubits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SWEPT = 0.8  # of the period in the setup, to either side of 0 V
PERIODS = np.geomspace(0.45, 1.8, 25)  # that are tried, in those of the setup
ASYMMETRIES = (0.1, 0.35, 0.6)
NEAREST = 0.2  # of the resonator's distance from the idle frequency; closer, the push saturates


class ResonatorFlux(Routine):
    """The resonator lies g²/(f_r − f_q) above its bare frequency. It needs no drive.

    The biases are uneven, so that a period far shorter than the setup's has no alias.
    """

    units: ClassVar[Mapping[str, str]] = {
        "sweet_spot": "V",
        "flux_period": "V",
        "resonator_coupling": "Hz",
        "readout_frequency": "Hz",
    }
    limits: ClassVar[Limits] = {"r_squared": (0.85, 1)}
    searches: ClassVar[bool] = True

    span: Hertz = Field(16e6, ge=1e5, le=2e8, description="Full width of the tone's scan.")
    points: Points = 21
    biases: Points = 21
    apart: Apart = 2
    shots: Shots = 60

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        groups = qubit_groups(setup.device, targets, self.apart)
        return len(groups) * self.biases * self.points * self.shots

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        device = setup.device
        ends = np.minimum(SWEPT * np.abs(device.column("flux_period")), device.column("limit"))
        for group in qubit_groups(device, targets, self.apart):
            for share in 1.98 * uneven(self.biases) - 0.99:
                idle = device.parking.copy()
                idle[group] = share * ends[group]
                felt, shot = felt_at(device, idle), assemble_shot(setup, {}, 0, idle=idle)
                for offset in np.linspace(-0.5, 0.5, self.points) * self.span:
                    tones = device.column("readout_frequency") + offset
                    read = partial(_read, group, felt, tones)
                    yield Point(with_tones(shot, tones), self.shots, read)

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterator[Point]:
        least = self.limits["r_squared"][0]
        unclear = [
            target
            for target, (_, fit, _) in attempts.items()
            if number == 1 and (fit is None or fit.objection or fit.goodness["r_squared"] < least)
        ]
        more = {"span": 3 * self.span, "points": 3 * self.points, "shots": 4 * self.shots}
        harder = self.model_copy(update=more | {"biases": self.biases + 10})
        return harder.acquire(setup, unclear, rng)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        qubit, idle = device.qubits[target], device.idle_frequencies[qubits_of(target)[0]]
        felt, found = _ridge(last_round(data))
        fit = _fit_push(qubit, idle, felt, found)
        (top, top_stderr), (period, stderr) = fit.results["sweet_spot"], fit.results["flux_period"]
        # Of all the tops the one nearest 0 V, and the slope that leads from it towards 0 V.
        period, top = abs(period), top - period * round(top / period)
        distance, push = qubit.readout_frequency - idle, fit.details["amplitude"]
        coupling = np.sqrt(abs(push * distance))
        tone = qubit.readout_frequency + fit.details["offset"] + push * np.sign(distance)
        scatter = np.std(found - qubit.readout_frequency - fit.details["curve"](felt))
        results = {
            "sweet_spot": Estimate(top, top_stderr),
            "flux_period": Estimate(-period if top > 0 else period, stderr),
            "resonator_coupling": Estimate(coupling, coupling / 4),  # it rests on the design's arc
            "readout_frequency": Estimate(tone, scatter),
        }
        details = {**fit.details, "felt": felt, "found": found, "tone": qubit.readout_frequency}
        vague = max(top_stderr, stderr / 3) > 0.04 * period
        objection = "The resonator moves too little to place the sweet spot." * bool(vague)
        objection = fit.objection or objection
        return replace(fit, results=results, details=details, objection=objection)

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        data = last_round(data)
        response = 1e3 * np.hypot(data["i"], data["q"])
        draw_map(axes, 1e3 * data["felt"], data["frequency"] / 1e9, response, "response (mV)")
        if fit is not None:
            felt = fit.details["felt"]
            volts = np.linspace(felt.min(), felt.max(), 200)
            fitted = fit.details["tone"] + fit.details["curve"](volts)
            axes.plot(1e3 * volts, fitted / 1e9, "r", lw=0.8, scaley=False)
        axes.set(xlabel="bias (mV)", ylabel="tone (GHz)")

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return {f"{target}.{name}": value for name, (value, _) in fit.results.items()}


def _read(
    group: list[int], felt: FloatArray, tones: FloatArray, iq: ComplexArray
) -> dict[str, Rows]:
    return {
        qubit_name(qubit): {"felt": felt[qubit], "frequency": tones[qubit], **mean_iq(iq[:, qubit])}
        for qubit in group
    }


def _ridge(data: Table) -> tuple[FloatArray, FloatArray]:
    """The biases at which the resonator shows, and its frequency there."""
    felt, frequencies = np.unique(data["felt"]), np.unique(data["frequency"])
    iq = (data["i"] + 1j * data["q"]).reshape(len(felt), len(frequencies))
    found, strengths = centres(frequencies, iq)
    shows = strengths > max(5 * data["stderr"].mean(), 0.5 * np.percentile(strengths, 75))
    if shows.sum() < 0.6 * len(felt):
        raise FitError(f"The resonator shows at only {shows.sum()} of {len(felt)} biases.")
    return felt[shows], found[shows]


def _fit_push(qubit: Qubit, idle: float, felt: FloatArray, found: FloatArray) -> Fit:
    """The amplitude is the size of the push at the idle frequency."""
    distance, period = abs(qubit.readout_frequency - idle), abs(qubit.flux_period)

    def push(asymmetry: float, x: FloatArray, period: float, top: float) -> FloatArray:
        own = arc(qubit, x, sweet_spot=top, flux_period=period, asymmetry=asymmetry)
        gap = (qubit.readout_frequency - own) / distance
        return np.asarray(gap / np.maximum(gap**2, NEAREST**2))

    def best_of(kept: slice | np.typing.NDArray[np.intp]) -> Fit:
        signal, fits = Signal(felt[kept], found[kept] - qubit.readout_frequency, None), []
        search = {
            "flux_period": period * PERIODS,
            "sweet_spot": period * np.arange(-0.9, 0.9, 0.06),
        }
        for asymmetry in ASYMMETRIES:
            with suppress(FitError):
                fits.append(
                    fit_curve(signal, partial(push, asymmetry), search, rising=True, periodic=True)
                )
        if not (fits := [fit for fit in fits if fit.details["amplitude"] > 0]):
            raise FitError(
                "The resonator follows no arc against the qubit's bias. Check the flux line, and "
                "that `flux_period` is right within a factor of two."
            )
        return max(fits, key=lambda fit: fit.goodness["r_squared"])

    # Where the qubit meets a coupler, the push is not its own. The two worst biases are left out.
    misses = np.abs(best_of(slice(None)).details["curve"](felt) + qubit.readout_frequency - found)
    return best_of(np.argsort(misses)[:-2])
