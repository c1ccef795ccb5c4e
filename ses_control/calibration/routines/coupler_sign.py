"""The couplers' signs, from the interference of an excitation that goes both ways round a loop."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ses_control.calibration.flux.loops import distant_loops, independent_loops
from ses_control.calibration.flux.reversal import reversal
from ses_control.calibration.flux.walks import point_count, walk_points, walks_of
from ses_control.calibration.routine import (
    CHIP,
    Attempt,
    Estimate,
    Fit,
    FitError,
    Limits,
    Point,
    Routine,
    Table,
    rows_where,
)
from ses_control.calibration.routines.single_qubit import Shots
from ses_control.device import Changes, Device
from ses_control.setup import Setup
from ses_control.values.graph import qubits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COUPLING = 0.6  # of the strong end of each coupler's range
LEAST_EVIDENCE = 40.0
MOST_CHI2 = 15.0


class CouplerSign(Routine):
    """An excitation goes both ways round each independent loop, and both signs are fitted to it.

    The couplers of a spanning tree keep their signs, and each other one is set by the shortest loop
    that it closes. The tree takes fixed and one-sided couplers first, so that a reversal falls on
    one that can take either sign. `evidence` is the least difference in χ² between the signs, and
    must reach 40. If it finds nothing, it tries half the coupling.
    """

    scope = "chip"
    units: ClassVar[Mapping[str, str]] = {"reversed": "", "evidence": ""}
    limits: ClassVar[Limits] = {"evidence": (LEAST_EVIDENCE, np.inf)}

    shots: Shots = 300

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        groups = distant_loops(setup.device, dict(enumerate(independent_loops(setup.device))))
        return sum(map(point_count, groups)) * self.shots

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
            walks = walks_of(rows_where(data, rows), loop, device)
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
        objection = ""
        try:
            for name in turned:
                flips |= reversal(device, name)
        except FitError as error:
            objection = str(error)
        if chi2[worst] > MOST_CHI2:
            objection = f"Neither sign explains the loop of {', '.join(loops[worst].couplers)}."
        unclear = np.flatnonzero((sure < LEAST_EVIDENCE) | (np.array(chi2) > MOST_CHI2)).tolist()
        return Fit(
            {"reversed": Estimate(len(turned), doubt)},
            {"reduced_chi2": chi2[worst], "evidence": float(sure.min())},
            {"flips": flips, "loops": loops, "evidence": np.array(evidence), "unclear": unclear},
            objection=objection,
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
        loops = dict(enumerate(independent_loops(setup.device)))
        wanted = loops if chosen is None else {number: loops[number] for number in chosen}
        return walk_points(
            setup, distant_loops(setup.device, wanted), loops.values(), share, self.shots
        )
