"""The couplers' signs, from the interference of an excitation that goes both ways round a loop."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ses_control.calibration.flux.levels import range_of
from ses_control.calibration.flux.loop_fit import Walks
from ses_control.calibration.flux.loops import Loop, distant_loops, independent_loops
from ses_control.calibration.flux.places import meeting_place
from ses_control.calibration.flux.pulser import Pulser
from ses_control.calibration.flux.reversal import reversal
from ses_control.calibration.learning.outcomes import count_outcomes
from ses_control.calibration.routine import (
    CHIP,
    Attempt,
    Estimate,
    Fit,
    Limits,
    Point,
    Routine,
    Rows,
    Table,
    rows_where,
)
from ses_control.calibration.routines.single_qubit import Shots
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.device import Changes, Device
from ses_control.readout import classify
from ses_control.setup import Setup
from ses_control.values.graph import qubits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COUPLING = 0.6  # of the strong end of each coupler's range
# Without a detuning the two signs of an odd loop are each other's time reverse, and look alike.
DETUNINGS = (-1.3, 1.3)  # of the loop's mean coupling
FIRST_ANGLE, GROWTH = 0.7, 1.5
LEAST_EVIDENCE = 40.0
MOST_CHI2 = 15.0


class CouplerSign(Routine):
    scope = "chip"
    units: ClassVar[Mapping[str, str]] = {"reversed": "", "evidence": ""}
    limits: ClassVar[Limits] = {"evidence": (LEAST_EVIDENCE, np.inf)}

    shots: Shots = 300

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        return self._points(setup, None, COUPLING)

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterator[Point]:
        """Weaker couplings disturb each other less."""
        fit = attempts[CHIP].fit
        unclear = fit.details["unclear"] if fit and number == 1 else []
        return self._points(setup, unclear, COUPLING / 2)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        turned: list[str] = []
        evidence, chi2, loops = [], [], list(independent_loops(device))
        # Tables from before loops could be longer call their number `triangle`.
        numbers = data["loop"] if "loop" in data else data["triangle"]
        for number, loop in enumerate(loops):
            rows = numbers == number
            if "round" in data:
                rows &= data["round"] == data["round"][rows].max()
            walks = _walks(rows_where(data, rows), loop, device)
            for name in turned:
                if set(qubits_of(name)) <= set(loop.path):
                    walks = walks.reversed(*map(loop.qubits.index, qubits_of(name)))
            kept = walks.fit()
            other = walks.reversed(*map(loop.qubits.index, qubits_of(loop.closing))).fit()
            if other.cost < kept.cost:
                turned.append(loop.closing)
            chi2.append(min(kept, other, key=lambda each: each.cost).reduced_chi2)
            evidence.append((kept.cost - other.cost) / max(1.0, chi2[-1]))
        sure, worst = np.abs(evidence), int(np.argmax(chi2))
        # Each sign is wrong with about the chance exp(−evidence/2).
        doubt = float(np.sqrt(np.exp(-sure / 2).sum()))
        flips: dict[str, Any] = {}
        for name in turned if sure.min() >= LEAST_EVIDENCE else []:
            flips |= reversal(device, name)
        unclear = np.flatnonzero((sure < LEAST_EVIDENCE) | (np.array(chi2) > MOST_CHI2)).tolist()
        return Fit(
            {"reversed": Estimate(len(turned), doubt)},
            {"reduced_chi2": chi2[worst], "evidence": float(sure.min())},
            {"flips": flips, "loops": loops, "evidence": np.array(evidence), "unclear": unclear},
            objection=f"Neither sign explains the loop of {', '.join(loops[worst].couplers)}."
            if chi2[worst] > MOST_CHI2
            else "",
            suspects={loops[each].closing: "its sign" for each in unclear},
        )

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        axes.set(xlabel="coupler that closes the loop", ylabel="χ²(as it is) − χ²(reversed)")
        if fit is None:
            return
        evidence, names = fit.details["evidence"], [each.closing for each in fit.details["loops"]]
        axes.bar(range(len(names)), evidence, color=np.where(evidence > 0, "C1", "C0"))
        axes.axhspan(-LEAST_EVIDENCE, LEAST_EVIDENCE, color="0.5", alpha=0.4, lw=0)
        shown = range(0, len(names), 1 + len(names) // 24)
        axes.set_xticks(shown, [names[each] for each in shown], rotation=90, fontsize="small")

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return dict(fit.details["flips"])

    def _points(self, setup: Setup, chosen: Sequence[int] | None, share: float) -> Iterator[Point]:
        device, pulser = setup.device, Pulser(setup)
        loops = dict(enumerate(independent_loops(device)))
        widest = max((len(loop.path) for loop in loops.values()), default=0)
        lines = max((len(device.graph.lines_among(e.qubits)) for e in loops.values()), default=0)
        for group in distant_loops(
            device, {n: loops[n] for n in (loops if chosen is None else chosen)}
        ):
            hertz, sizes = pulser.rest.copy(), []
            for loop in group.values():
                hertz[loop.qubits] = meeting_place(pulser, loop.qubits)
                for name in loop.couplers:
                    low, high = range_of(device, name)
                    sizes.append(np.clip(share * max(high, low, key=abs), low, high))
                    if name in device.lines:
                        hertz[device.graph.line_index[name]] = sizes[-1]
            coupling, length = np.abs(sizes).mean(), max(len(e.path) for e in group.values())
            # A front moves two qubits in a radian, so the two ways meet after length/4.
            count = 1 + np.ceil(np.log(max(1.5, 0.5 * length) / FIRST_ANGLE) / np.log(GROWTH))
            angles = FIRST_ANGLE * GROWTH ** np.arange(count)
            for place, detuning in product(range(length), DETUNINGS):
                starts = {n: loop.qubits[place % len(loop.path)] for n, loop in group.items()}
                step = hertz.copy()
                step[list(starts.values())] += detuning * coupling
                swing = pulser.swings(step[:, None])
                own = [
                    pulser.own_swings(swing, device.graph.lines_among(loop.qubits))[:, 0]
                    for loop in group.values()
                ]
                for angle in angles:
                    samples = pulser.samples(angle / (2 * np.pi * coupling))
                    rows: Rows = {
                        "loop": list(group),
                        "start": [group[n].qubits.index(start) for n, start in starts.items()],
                        "sample_rate": setup.sample_rate,
                        "lengths": [[samples]] * len(group),
                        "swings": [np.pad(each, (0, lines - len(each))) for each in own],
                    }
                    playback = pulser.shot(
                        swing.repeat(samples, 1), dict.fromkeys(starts.values(), 1)
                    )
                    read = partial(_with_counts, device, list(group.values()), widest, rows)
                    yield Point(playback, self.shots, read)


def _with_counts(
    device: Device, loops: Sequence[Loop], widest: int, rows: Rows, iq: ComplexArray
) -> dict[str, Rows]:
    bits = classify(iq, device)
    counts = [count_outcomes(bits[:, loop.qubits]) for loop in loops]
    return {CHIP: {**rows, "counts": [np.pad(c, (0, widest + 2 - len(c))) for c in counts]}}


def _walks(data: Table, loop: Loop, device: Device) -> Walks:
    lines, rest = device.graph.lines_among(loop.qubits), device.model.mix(device.parking)
    part = device.model.restricted(lines, rest)
    swings, setting = np.unique(data["swings"][:, : len(lines)], axis=0, return_inverse=True)
    hertz: FloatArray = part.effective(rest[lines, None] + part.mix_pulses(swings.T))
    times = data["lengths"][:, 0] / data["sample_rate"]
    counts = data["counts"][:, 1 : 1 + len(loop.path)].astype(float)
    return Walks(hertz, setting.ravel(), data["start"].astype(int), times, counts)
