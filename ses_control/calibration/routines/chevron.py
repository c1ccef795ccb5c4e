"""A coupler's curve and the shift that it gives its qubits, or a fixed coupler's g, from swaps."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.flux import swaps
from ses_control.calibration.flux.anchoring import anchored
from ses_control.calibration.flux.chevron_plot import draw_chevron
from ses_control.calibration.flux.freedom import TAIL, WHOLE_CURVE, unturned
from ses_control.calibration.flux.levels import Ends, range_of
from ses_control.calibration.flux.pair_data import PairData
from ses_control.calibration.flux.pair_fit import MOST_MISFIT, fit_pair
from ses_control.calibration.flux.pair_report import summary
from ses_control.calibration.flux.places import Sitting, can_park, sittings
from ses_control.calibration.flux.swaps import Aim
from ses_control.calibration.routine import (
    Attempt,
    DeadPartError,
    Fit,
    FitError,
    Limits,
    Point,
    Routine,
    Table,
    last_round,
)
from ses_control.calibration.routines.single_qubit import Shots
from ses_control.device import Changes, Device
from ses_control.files.schema import Hertz
from ses_control.setup import Setup

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEAST_EXCITED, LEAST_CONTRAST = 0.2, 0.35
MOST_ROUNDS = 4
FURTHER = 1.6  # a curve is trusted this far beyond the volts that were played


class Chevron(Routine):
    """It measures again where it found no swap, or spanned too little or too much of the range.

    A few probes are Ramsey pairs, since a shift that both qubits share changes no swap. A pair that
    idles together is held `detuning` above the other qubits and then as far below, so that the
    crosstalk of that move drops out. One that idles apart meets by pulses. A fixed coupler gets
    seven detunings.

    A sine stays one if it explains the data and reaches 10% beyond the range. A table is bent
    smoothly, and a mode gets a new arc and couplings. The qubits' arcs give up whatever shift the
    new curve accounts for. `lowest` and `highest` are the couplings truly played, and should fall
    at most 15% short of the range or 60% beyond. Where a table turns back short of the range, it
    looks beyond the turn. `misfit`, the rms error of the swapped share, must be under 0.09. It has
    recovered a slope that was off by a factor of two, but not a zero that was 30 MHz off.
    """

    scope = "couplers"
    units: ClassVar[Mapping[str, str]] = {
        "coupling": "Hz", "zero": "V", "lowest": "Hz", "highest": "Hz",
        "strength": "Hz", "period": "V", "skew": "",
        "shift_ratio_first": "", "shift_ratio_second": "",
        "tail": "", "tail_time": "s", "misfit": "",
    }  # fmt: skip
    limits: ClassVar[Limits] = {}
    finds_dead: ClassVar[bool] = True
    fields: ClassVar[Collection[str]] = WHOLE_CURVE

    detuning: Hertz = Field(150e6, ge=1e6, le=2e9, description="How far a pair is moved.")
    together: bool = Field(True, description="Distant pairs at once.")
    shots: Shots = 300

    def measured(self, device: Device, targets: Sequence[str]) -> Sequence[str]:
        return targets

    def span(self, device: Device, coupler: str) -> Ends:
        """The couplings to measure between."""
        return range_of(device, coupler)

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        """A pair that is held on two sides plays half of its probes on each."""
        device, points = setup.device, 0.0
        for fixed, sitting in self._sittings(device, self.measured(device, targets)):
            points += len(self._probes(fixed)) / (2 if any(sitting.sides.values()) else 1)
        return round(points * self.shots)

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        names = self.measured(setup.device, targets)
        return self._points(setup, {name: Aim(self.span(setup.device, name)) for name in names})

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterator[Point]:
        device, aims, lost, short = setup.device, {}, {}, []
        changes: dict[str, Any] = {}
        for name, (data, fit, _) in attempts.items():
            if number >= MOST_ROUNDS or data["round"].max() < number - 1:
                continue
            if fit is None or fit.objection:
                if number == 1 or (number == 2 and fit is not None):
                    ends = (2 if fit is None else 0.6**number) * np.array(range_of(device, name))
                    lost[name] = Aim((ends[0], ends[1]))
            elif not self._is_final(fit, name, device, number):
                learnt = {k: v for k, v in fit.details["changes"].items() if not k.endswith(TAIL)}
                if can_park(device, learnt):
                    changes |= anchored(device, name, learnt)
                most = FURTHER * np.abs(data["swings"].reshape(-1, 3, 3)[:, 2]).max()
                aims[name] = Aim(self.span(device, name), fit.details["centres"], most)
                if fit.details.get("falls_short"):
                    short.append(name)
        yield from self._points(setup, lost, searching=True)
        yield from self._points(setup.with_device(unturned(device.updated(changes), short)), aims)

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        counts = data["counts"]
        if np.median(counts[:, 1:3].sum(axis=1) / counts.sum(axis=1)) < LEAST_EXCITED:
            raise FitError("Its first qubit is hardly excited. Check its frequency and π pulse.")
        if _contrast(data, target in device.lines) < LEAST_CONTRAST:
            tunable = "The swap does not depend on the coupler's voltage."
            raise DeadPartError(tunable if target in device.lines else "The qubits do not swap.")
        device = _revived(device, [target])
        found = fit_pair(device, target, PairData.of(data), self.fields)
        if found.misfit > MOST_MISFIT and len(last_round(data)["side"]) < len(data["side"]):
            found = fit_pair(device, target, PairData.of(last_round(data)), self.fields)
        fit = summary(found, target, device)
        if found.misfit > MOST_MISFIT:
            return replace(fit, objection="No curve of the coupler explains the swaps.")
        if _contrast(last_round(data), target in device.lines) < LEAST_CONTRAST:
            return replace(fit, objection="The qubits do not swap where the fit expects it.")
        return fit

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        draw_chevron(axes, last_round(data), fit)

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return anchored(_revived(device, [target]), target, fit.details["changes"])

    def _is_final(self, fit: Fit, target: str, device: Device, rounds: int) -> bool:
        """Whether the last round was on resonance, and spanned about what it was meant to."""
        low, high = self.span(device, target)
        strongest = max(-low, high, abs(fit.details["strongest"]))
        if fit.details["missed_by"] > (0.7 if low < high else 1.5) * strongest:
            return False
        if low != high:
            return self.spanned(fit, low, high)
        # The first durations were chosen for the coupling that was believed.
        return rounds > 1 or abs(low) / 2 < abs(fit.details["strongest"]) < 2 * abs(low)

    def spanned(self, fit: Fit, low: float, high: float) -> bool:
        beyond = np.array([low - fit.results["lowest"].value, fit.results["highest"].value - high])
        share = beyond / max(-low, high)
        return bool(share.min() > -0.15 and share.max() < 0.6) and not fit.details["falls_short"]

    def _points(
        self, setup: Setup, aims: Mapping[str, Aim], searching: bool = False
    ) -> Iterator[Point]:
        if not aims:
            return
        device = _revived(setup.device, aims)
        setup = setup.with_device(device)
        for fixed, sitting in self._sittings(device, aims):
            strongest = float(np.abs([self.span(device, name) for name in sitting.sides]).max())
            probes = swaps.searching_probes(strongest, fixed) if searching else self._probes(fixed)
            yield from swaps.swap_points(setup, sitting, aims, probes, strongest, self.shots)

    def _sittings(self, device: Device, names: Collection[str]) -> Iterator[tuple[bool, Sitting]]:
        """Each with whether its couplers are fixed."""
        for fixed in (False, True):
            alike = [name for name in names if (name not in device.lines) == fixed]
            yield from product([fixed], sittings(device, alike, self.detuning, self.together))

    def _probes(self, fixed: bool) -> list[swaps.Probe]:
        return swaps.fixed_probes() if fixed else swaps.tunable_probes(self.fields == WHOLE_CURVE)


def _revived(device: Device, couplers: Collection[str]) -> Device:
    """A coupler that is marked dead gets its pulses again here."""
    dead = {f"{name}.dead": False for name in couplers if device.couplers[name].dead}
    return device.updated(dead) if dead else device


def _contrast(data: Table, tunable: bool) -> float:
    """The most that the swap changes with the coupler's level alone; for a fixed one, at all."""
    is_swap = swaps.is_swap(data)
    swapped = swaps.swapped_share(data["counts"])[is_swap]
    alike = np.c_[data["side"], data["offset"].round(6), data["lengths"]] * tunable
    group = np.unique(alike[is_swap], axis=0, return_inverse=True)[1].ravel()
    return max(float(np.ptp(swapped[group == each])) for each in range(group.max() + 1))
