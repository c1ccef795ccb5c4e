"""A qubit line's step response, from the phase that ever longer pulses give the qubit."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field
from scipy.optimize import least_squares

from ses_control.calibration.flux.fringes import PHASES, closing_turn, coherences, phase_error
from ses_control.calibration.flux.places import clear_place
from ses_control.calibration.flux.pulser import Pulser
from ses_control.calibration.flux.settling import FASTEST, Step, Trace, is_better
from ses_control.calibration.flux.traces import foreign_trace, own_trace
from ses_control.calibration.groups import apart
from ses_control.calibration.routine import (
    Attempt,
    Curve,
    Estimate,
    Fit,
    Limits,
    Point,
    Routine,
    Rows,
    Table,
    last_round,
    rows_where,
)
from ses_control.calibration.routines.single_qubit import Shots
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.device import Changes, Device
from ses_control.files.schema import Hertz, Seconds
from ses_control.files.units import show
from ses_control.readout import classify
from ses_control.setup import Setup
from ses_control.values.graph import qubits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIRST, STEP, GROWTH = 3e-9, 1e-9, 0.17  # each pulse is longer by a step, or by that share
LOWER, LOWER_LENGTHS = 0.3, (0, 1, 3)  # the confirming pulses: their height, and which lengths
MOST_MISS = 0.8  # rad, of those beyond their noise
MOST_MISFIT = 0.35  # rad rms; a turn that was lost in unwrapping leaves far more


class Cryoscope(Routine):
    """It plays through the filters that the line already has, and adds one for what is left.

    `tail` and `tail_time` are the one exponential that comes closest to the fitted step, and `gain`
    is its settled height against what the arc promised. The fit includes the pulse's wake, which a
    qubit off its sweet spot feels. Three lower pulses confirm that no whole turns hide between two
    lengths. If it finds nothing, it tries a pulse a third as high.
    """

    units: ClassVar[Mapping[str, str]] = {
        "tail": "", "tail_time": "s", "gain": "", "detuning": "Hz", "phase_misfit": "",
    }  # fmt: skip
    limits: ClassVar[Limits] = {"gain": (0.6, 1.5)}
    csv_columns: ClassVar[Mapping[str, Sequence[str]]] = {
        "duration": ("duration_s", "time", "t", "length", "pulse_length"),
        "x": ("p1_MX", "MX", "px", "cos"),
        "y": ("p1_MY", "MY", "py", "sin"),
    }

    detuning: Hertz = Field(400e6, ge=1e7, le=2e9, description="About how far a pulse goes.")
    longest: Seconds = Field(300e-9, ge=2e-8, le=2e-6, description="The longest pulse.")
    shots: Shots = 800

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        groups = apart(setup.device.graph, targets, 3)
        return len(groups) * len(self._pulses(setup.sample_rate)) * len(PHASES) * self.shots

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        return self._points(setup, targets, self.detuning)

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterator[Point]:
        """A lower pulse turns the phase more slowly, and meets other modes less."""
        lost = [name for name, each in attempts.items() if each.fit is None or each.fit.objection]
        return self._points(setup, lost if number == 1 else [], self.detuning / 3)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        trace = _trace(data, target, device)
        steady, *_, best = trace.fits()
        settles = is_better(best, steady)
        best = best if settles else steady
        step, times = trace.step(best.x), trace.durations

        def figures(x: FloatArray) -> FloatArray:
            shape = trace.step(x)
            tail = _one_exponential(times, shape(times)) if settles else [0.0, 0.0]
            return np.array([*tail, shape.gain, trace.detuning(np.array(shape.gain))])

        estimates = map(Estimate, figures(best.x).tolist(), best.stderr(figures).tolist())
        results = dict(zip(self.units, estimates, strict=False))
        if not settles:
            del results["tail_time"]
        if device is None:  # nothing says how far a volt should have gone
            del results["gain"]
        misfit = float(np.std(trace.predicted(best.x) - trace.phases))
        band = best.stderr(lambda x: trace.step(x)(times))
        objection = "No smooth step response explains the phases." * (misfit > MOST_MISFIT)
        if device is not None and _lower_pulses_miss(last_round(data), trace, step) > MOST_MISS:
            objection = objection or (
                "Lower pulses do not confirm the detuning, so it is an alias: the pulse goes much "
                "further than the arc says. Check the line's gain."
            )
        return Fit(
            results,
            {"reduced_chi2": best.reduced_chi2, "phase_misfit": misfit},
            {"trace": trace, "x": best.x, "step": step},
            objection=objection,
            notes=[] if device else [_alias_note(times)],
            curves={"step": {target: Curve(times, step(times), band)}},
        )

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        axes.set(xlabel="pulse length (ns)", ylabel="step response", xscale="log")
        if fit is None:
            signal = data["x"] if "x" in data else data["excited"]
            axes.plot(1e9 * data["duration"], signal, ".", ms=3)
            axes.set(ylabel="signal")
            return
        trace, step = fit.details["trace"], fit.details["step"]
        times, spans = trace.durations, np.diff(trace.durations)
        middles = times[:-1] + spans / 2
        # Each point is the fit, moved by the frequency that it misses between two pulses.
        missed = np.diff(trace.phases - trace.predicted(fit.details["x"])) / (2 * np.pi * spans)
        slope = (trace.detuning(1.01 * step(middles)) - trace.detuning(step(middles))) / 0.01
        axes.plot(1e9 * middles, step(middles) * (1 + missed / slope), ".", ms=4)
        axes.plot(1e9 * times, step(times), lw=1.2)

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        step, gain = fit.details["step"], fit.results["gain"]
        if not len(step.taus) and abs(gain.value - 1) < 3 * gain.stderr:
            return {}
        found = {
            "kind": "exp_sum",
            "amplitudes": step.amplitudes.tolist() or [0.0],
            "taus": step.taus.tolist() or [self.longest],
            "gain": gain.value,
        }
        known = [each.model_dump() for each in device.qubits[target].filters]
        return {f"{target}.filters": [*known, found]}

    def _pulses(self, sample_rate: float) -> list[tuple[int, float]]:
        """The samples of each, and its share of the height."""
        durations = [FIRST]
        while durations[-1] < self.longest:
            durations.append(min(self.longest, durations[-1] + max(STEP, GROWTH * durations[-1])))
        lengths = sorted({max(1, round(duration * sample_rate)) for duration in durations})
        return [*product(lengths, [1.0]), *((lengths[each], LOWER) for each in LOWER_LENGTHS)]

    def _points(self, setup: Setup, targets: Sequence[str], detuning: float) -> Iterator[Point]:
        pulser = Pulser(setup)
        moves = detuning * np.r_[np.linspace(-1, -0.4, 13), np.linspace(1, 0.2, 17)]
        for group in apart(setup.device.graph, targets, 3):
            swing, qubits = np.zeros((len(pulser.idle), 1)), [qubits_of(name)[0] for name in group]
            for qubit in qubits:
                place = clear_place(pulser, [qubit], pulser.rest[qubit] + moves)
                swing[qubit] = pulser.swings(pulser.hertz({qubit: place})[:, None])[qubit]
            for (samples, share), phase in product(self._pulses(setup.sample_rate), PHASES):
                playback = pulser.shot(
                    np.repeat(share * swing, samples, axis=1),
                    dict.fromkeys(qubits, 0.5),
                    dict.fromkeys(qubits, closing_turn(phase)),
                )
                labels = {
                    "duration": samples / setup.sample_rate,
                    "gap": pulser.guard / setup.sample_rate,
                    "phase": phase,
                }
                yield Point(
                    playback, self.shots, partial(_rows, setup.device, group, share * swing, labels)
                )


def _rows(
    device: Device, group: Sequence[str], swing: FloatArray, labels: Rows, iq: ComplexArray
) -> dict[str, Rows]:
    excited = classify(iq, device).mean(axis=0)
    return {
        name: {**labels, "swing": swing[qubit, 0], "excited": excited[qubit], "shots": len(iq)}
        for name in group
        for qubit in qubits_of(name)
    }


def _trace(data: Table, target: str, device: Device | None) -> Trace:
    if device is None:
        return foreign_trace(data["duration"], data["x"], data["y"])
    data = last_round(data)
    return own_trace(rows_where(data, data["swing"] == data["swing"][0]), target, device)


def _lower_pulses_miss(data: Table, trace: Trace, step: Step) -> float:
    """In radians beyond the noise. Tables of earlier releases have no such pulses."""
    lower = rows_where(data, data["swing"] != data["swing"][0])
    if not len(lower["swing"]):
        return 0.0
    durations, coherence = coherences(lower["duration"], lower["phase"], lower["excited"])
    spans = np.diff(durations)
    expected = 2 * np.pi * spans * trace.detuning(LOWER * step(durations[:-1] + spans / 2))
    misses = np.angle(coherence[1:] * coherence[:-1].conj() * np.exp(1j * expected))
    noise = 2**0.5 * phase_error(np.abs(coherence).min(), lower["shots"].max())
    return float(np.abs(misses).max() - 3 * noise)


def _alias_note(durations: FloatArray) -> str:
    rate = show(1 / np.diff(durations).min(), "Hz", 3)
    return f"These lengths tell the detuning only up to multiples of {rate}. This is the smallest."


def _one_exponential(times: FloatArray, step: FloatArray) -> FloatArray:
    """The a and τ of the gain·(1 + a·exp(−t/τ)) that is closest to a step at these times."""

    def linear(tau: float) -> tuple[FloatArray, FloatArray]:
        basis = np.c_[np.ones(len(times)), np.exp(-times / tau)]
        weights = np.linalg.lstsq(basis, step)[0]
        return weights, (basis @ weights - step) / np.ptp(step)

    tried = np.geomspace(FASTEST, 2 * times[-1], 30)
    start = min(tried, key=lambda tau: np.linalg.norm(linear(tau)[1]))
    bounds = np.log([FASTEST / 2, 4 * times[-1]])
    found = least_squares(
        lambda log: linear(np.exp(log[0]))[1],
        np.log([start]),
        bounds=bounds,
        ftol=1e-14,
        gtol=1e-14,
    )
    (gain, height), _ = linear(tau := float(np.exp(found.x[0])))
    return np.array([height / gain, tau])
