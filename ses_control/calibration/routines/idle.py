"""Idle frequencies that keep neighbours apart, with trips as short as that allows."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.routine import Estimate, Fit, Limits, Point, Routine, Table
from ses_control.calibration.routines.single_qubit import qubit_groups
from ses_control.calibration.tones import resonator_moved
from ses_control.core.arrays import FloatArray
from ses_control.device import Changes, Device
from ses_control.files.schema import Hertz
from ses_control.setup import Setup
from ses_control.values.graph import qubit_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

UNDER_THE_TOP = 150e6  # nearer to it, a small error of the arc is a large one in volts
FIXED_COUPLINGS = 15  # the least detuning across a fixed coupler, in units of its g


class IdleFrequencies(Routine):
    """Qubits that share no coupler form a band, and the bands lie `spacing` apart.

    Within a band, two that share a neighbour lie `second_spacing` apart, since it couples them
    weakly. The whole is centred on the parking frequency. It takes no shot.

    Fixed couplers widen `spacing` to 15 times their g. All are lowered until every qubit is 150 MHz
    under its top. Idle frequencies that already keep these gaps stay.
    """

    scope = "chip"
    units: ClassVar[Mapping[str, str]] = {"closest_neighbours": "Hz", "longest_trip": "Hz"}
    limits: ClassVar[Limits] = {}
    measures: ClassVar[bool] = False

    spacing: Hertz = Field(80e6, ge=1e6, le=1e9, description="Least gap between neighbours.")
    second_spacing: Hertz = Field(25e6, ge=0, le=1e9, description="And between theirs.")

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterable[Point]:
        return ()

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        fixed = max(abs(coupler.fixed or 0) for coupler in device.couplers.values())
        spacing = max(self.spacing, FIXED_COUPLINGS * fixed)
        ceilings = np.where(device.column("dead"), np.inf, device.column("top_frequency"))
        idle, notes = device.idle_frequencies, []
        if self._suits(device, spacing, ceilings - UNDER_THE_TOP / 2):
            notes = ["The present ones keep neighbours apart, and stay."]
        else:
            levels = self._levels(device, spacing)
            idle = device.parking_frequency + levels - levels.max() / 2
            idle = np.round(idle - max(0, (idle - ceilings + UNDER_THE_TOP).max()), -5)
        closest = min(abs(idle[first] - idle[second]) for first, second in device.graph.pairs)
        values = {
            "closest_neighbours": closest,
            "longest_trip": np.abs(idle - device.parking_frequency).max(),
            **{f"{qubit_name(qubit)}.idle_frequency": at for qubit, at in enumerate(idle)},
        }
        results = {name: Estimate(float(value), 0.0) for name, value in values.items()}
        return Fit(results, {}, {"idle": idle, "device": device}, notes=notes)

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        assert fit is not None
        idle, device = fit.details["idle"] / 1e9, fit.details["device"]
        for pair in device.graph.pairs:
            axes.plot(pair, idle[list(pair)], c="0.8", lw=0.8)
        axes.plot(idle, "o")
        axes.axhline(device.parking_frequency / 1e9, c="C1", lw=1, label="where they meet")
        axes.set_xticks(range(device.size), device.graph.qubit_names, fontsize="small")
        axes.set(ylabel="idle frequency (GHz)")
        axes.legend(fontsize="x-small")

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        changes = {}
        moves = zip(device.idle_frequencies.tolist(), fit.details["idle"].tolist(), strict=True)
        for (name, qubit), (before, after) in zip(device.qubits.items(), moves, strict=True):
            if after != before or (qubit.idle_frequency is None and not fit.notes):
                changes[f"{name}.idle_frequency"] = after
                if moved := resonator_moved(qubit, before, after):
                    changes[f"{name}.readout_frequency"] = qubit.readout_frequency + moved
        return changes

    def _suits(self, device: Device, spacing: float, ceilings: FloatArray) -> bool:
        idle, graph = device.idle_frequencies, device.graph
        second = (pair for around in graph.neighbours for pair in combinations(around, 2))
        least = dict.fromkeys(second, self.second_spacing) | dict.fromkeys(graph.pairs, spacing)
        apart = all(abs(idle[a] - idle[b]) >= gap - 1e5 for (a, b), gap in least.items())
        return apart and bool((idle <= ceilings).all())

    def _levels(self, device: Device, spacing: float) -> FloatArray:
        """Each qubit's height above the lowest."""
        levels, floor = np.zeros(device.size), 0.0
        for band in qubit_groups(device, device.graph.qubit_names, 2):
            rungs = qubit_groups(device, [*map(qubit_name, band)], 3)
            for rung, group in enumerate(rungs):
                levels[group] = floor + rung * self.second_spacing
            floor = levels[band].max() + spacing
        return levels
