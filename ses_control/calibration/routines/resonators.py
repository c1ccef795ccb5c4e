"""Finding every readout resonator, and whose it is."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field
from scipy.optimize import linear_sum_assignment

from ses_control.calibration.routine import (
    CHIP,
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
from ses_control.calibration.routines.resonances import find_resonances
from ses_control.calibration.routines.single_qubit import Shots
from ses_control.calibration.tones import with_tones
from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.device import Changes, Device
from ses_control.files.schema import Hertz
from ses_control.sequencer.shot import assemble_shot
from ses_control.setup import Setup

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SCANNING = -1  # in the column `line`, which else names the qubit whose bias is moved
STRAY = 40e6  # further from the others' common shift, a resonator counts as missing
NUDGES = (0.0, -0.33, -0.15, 0.15, 0.33)  # in flux quanta


class Resonators(Routine):
    """All tones are swept at once, and matched to the design by a common shift.

    Neighbours in frequency may have changed places. So each qubit's bias is then moved, and a
    resonator that answers to another qubit than its own is handed over.
    """

    scope = "chip"
    units: ClassVar[Mapping[str, str]] = {"common_shift": "Hz"}
    limits: ClassVar[Limits] = {}
    finds_dead: ClassVar[bool] = True
    searches: ClassVar[bool] = True

    span: Hertz = Field(240e6, ge=5e7, le=1e9, description="Full width of each tone's scan.")
    step: Hertz = Field(0.6e6, ge=1e4, le=5e6, description="Under half a resonator's width.")
    shots: Shots = 100

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        return self.shots * (len(self._offsets()) + len(NUDGES) * setup.device.size)

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        design = setup.device.column("readout_frequency")
        return (self._point(setup, design + each, setup.device.parking) for each in self._offsets())

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterator[Point]:
        device, (data, fit, _) = setup.device, attempts[CHIP]
        if number == 1 and (fit is None or np.isnan(fit.details["found"]).any()):
            harder = self.model_copy(update={"span": 2.5 * self.span, "shots": 4 * self.shots})
            yield from harder.acquire(setup, [CHIP], rng)
        elif fit is not None and (data["line"] == SCANNING).all():
            found = fit.details["found"]
            tones = np.where(np.isnan(found), device.column("readout_frequency"), found)
            for line, qubit in enumerate(device.qubits.values()):
                for nudge in NUDGES:
                    idle = device.parking.copy()
                    idle[line] += nudge * qubit.flux_period
                    if abs(idle[line]) <= qubit.limit:
                        yield self._point(setup, tones, idle, line)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        scan, design = _scan(data), device.column("readout_frequency")
        iq, feedlines = scan["i"] + 1j * scan["q"], scan["feedline"][0]
        heard = [
            find_resonances(scan["frequency"][:, tone], iq[:, tone], scan["stderr"][:, tone].mean())
            for tone in range(device.size)
        ]
        if not any(map(len, heard)):
            raise FitError("No resonator shows. Check the feedline, or raise readout_amplitude.")
        matched = _matched(heard, design, feedlines, 3 * self.step)
        owners = _owners(rows_where(data, data["line"] != SCANNING), feedlines)
        found, names = matched[owners], np.array(device.graph.qubit_names)
        notes = {
            "No resonator was found for {}, now marked dead.": np.isnan(found),
            "The resonators of {} are not in the order of the design.": owners != np.sort(owners),
        }
        shifts = (found - design)[~np.isnan(found)]
        results = {"common_shift": Estimate(shifts.mean(), shifts.std() / len(shifts) ** 0.5)} | {
            f"{name}.readout_frequency": Estimate(frequency, self.step / 2)
            for name, frequency in zip(names, found.tolist(), strict=True)
            if not np.isnan(frequency)
        }
        said = [text.format(", ".join(names[of])) for text, of in notes.items() if of.any()]
        return Fit(results, {}, {"found": found}, notes=said)

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        scan = _scan(data)
        axes.plot(scan["frequency"] / 1e9, 1e3 * np.hypot(scan["i"], scan["q"]), c="C0", lw=0.5)
        for number, frequency in enumerate(() if fit is None else fit.details["found"] / 1e9, 1):
            if not np.isnan(frequency):
                axes.axvline(frequency, c="C1", lw=0.6, zorder=0)
                axes.text(frequency, 0.02, f" q{number}", transform=axes.get_xaxis_transform())
        axes.set(xlabel="tone (GHz)", ylabel="response (mV)")

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        missing = zip(device.qubits.items(), np.isnan(fit.details["found"]).tolist(), strict=True)
        tones = {key: value for key, (value, _) in fit.results.items() if key not in self.units}
        return tones | {
            f"{name}.dead": dead for (name, qubit), dead in missing if dead != qubit.dead
        }

    def _offsets(self) -> FloatArray:
        steps = round(self.span / self.step / 2)
        return self.step * np.arange(-steps, steps + 1, dtype=float)

    def _point(
        self, setup: Setup, tones: FloatArray, idle: FloatArray, line: int = SCANNING
    ) -> Point:
        ports = [setup.wiring[each] for each in setup.device.graph.readout_lines]
        feedlines = [ports.index(port) for port in ports]
        labels: Rows = {"line": line, "frequency": [tones], "feedline": [feedlines]}
        playback = with_tones(assemble_shot(setup, {}, 0, idle=idle), tones)
        return Point(playback, self.shots, partial(_read, labels))


def _read(labels: Rows, iq: ComplexArray) -> dict[str, Rows]:
    mean, stderr = iq.mean(axis=0, dtype=complex), iq.std(axis=0) / np.sqrt(2 * len(iq))
    return {CHIP: {**labels, "i": [mean.real], "q": [mean.imag], "stderr": [stderr]}}


def _scan(data: Table) -> Table:
    return last_round(rows_where(data, data["line"] == SCANNING))


def _matched(
    heard: Sequence[FloatArray], design: FloatArray, feedlines: IntArray, same: float
) -> FloatArray:
    """For each qubit one of the resonances that its tone heard, or NaN. None is given twice."""
    known: list[tuple[int, float]] = []
    offsets = np.full((len(design), sum(map(len, heard))), np.inf)  # (qubits, resonances)
    for qubit, frequencies in enumerate(heard):
        for frequency in frequencies:
            own = feedlines[qubit]
            twins = [on == own and abs(at - frequency) < same for on, at in known]
            known += [] if any(twins) else [(own, frequency)]
            offsets[qubit, [*twins, True].index(True)] = frequency - design[qubit]
    offsets = np.c_[offsets[:, : len(known)], np.full((len(design), len(design)), np.inf)]

    def match(shift: float) -> tuple[float, FloatArray]:
        costs = np.minimum((offsets - shift) ** 2, 4 * STRAY**2)
        costs[np.isinf(offsets)] = 5 * STRAY**2
        chosen = linear_sum_assignment(costs)
        # Of two shifts that a regular comb of resonators allows, the smaller is the likelier.
        return costs[chosen].sum() + shift**2 / 50, offsets[chosen]

    shifts = np.unique(np.round(offsets[np.isfinite(offsets)], -6))
    _, best = min(map(match, shifts), key=lambda each: each[0])
    return np.where(np.isfinite(best), design + best, np.nan)


def _owners(nudged: Table, feedlines: IntArray) -> IntArray:
    """For each qubit, the tone that answers its bias. Only a clear case overrules the design."""
    iq, size = nudged["i"] + 1j * nudged["q"], len(feedlines)
    if not len(iq):
        return np.arange(size)
    spreads = [iq[nudged["line"] == line].std(axis=0) for line in range(size)]
    answers = np.array(spreads) / np.maximum(nudged["stderr"].mean(axis=0), 1e-12)  # (lines, tones)
    shares = answers / np.maximum(answers.max(axis=0), 6) * (feedlines[:, None] == feedlines)
    return np.asarray(linear_sum_assignment(shares + 0.4 * np.eye(size), maximize=True)[1])
