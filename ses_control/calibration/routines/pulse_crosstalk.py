"""What each qubit feels of a pulse on every other flux line, from the phase that it gives."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.flux.fringes import (
    PHASES,
    closing_turn,
    coherences,
    nearest_turn,
    phase_error,
)
from ses_control.calibration.flux.levels import reachable_ends
from ses_control.calibration.flux.places import idle_together, spread_out
from ses_control.calibration.flux.pulser import HEADROOM, Pulser
from ses_control.calibration.routine import (
    CHIP,
    Estimate,
    Fit,
    FitError,
    Limits,
    Point,
    Routine,
    Rows,
    Table,
    rows_where,
)
from ses_control.calibration.routines.single_qubit import Shots
from ses_control.core.arrays import BoolArray, ComplexArray, FloatArray
from ses_control.device import Changes, Device
from ses_control.files.schema import Hertz
from ses_control.readout import classify
from ses_control.setup import Setup
from ses_control.values.graph import qubits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DURATIONS = (7e-9, 45e-9)  # the first tells on which turn the phase of the second lies
SHARE = 0.4  # of the volts to the far end of a coupler's range
PRIOR = 0.05
LEAST_CONTRAST = 0.2
MOST_MISS = 1.3  # rad, between what the two durations say of the longer one's phase


class PulseCrosstalk(Routine):
    """Each line is pulsed up and down, while all other qubits are between two π/2 pulses.

    The difference of the two phases holds nothing of the qubits' own detunings.
    """

    scope = "chip"
    units: ClassVar[Mapping[str, str]] = {"largest": "", "left_out": ""}
    limits: ClassVar[Limits] = {}

    detuning: Hertz = Field(100e6, ge=1e7, le=1e9, description="How far a qubit is pulsed.")
    shots: Shots = 250

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        return int(setup.device.usable.sum()) * len(DURATIONS) * 2 * len(PHASES) * self.shots

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        device, pulser = setup.device, Pulser(setup, spread_out(setup.device))
        for line in np.flatnonzero(device.usable).tolist():
            watched = _watched(device, line)
            qubits, height = np.flatnonzero(watched).tolist(), self._height(pulser, line)
            for duration, sign, phase in product(DURATIONS, (-1, 1), PHASES if qubits else ()):
                swings = np.zeros((len(device.lines), pulser.samples(duration)))
                swings[line] = sign * height
                playback = pulser.shot(
                    swings, dict.fromkeys(qubits, 0.5), dict.fromkeys(qubits, closing_turn(phase))
                )
                labels = {
                    "line": line,
                    "duration": swings.shape[1] / setup.sample_rate,
                    "swing": sign * height,
                    "phase": phase,
                }
                yield Point(playback, self.shots, partial(_rows, device, labels))

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        matrix = device.model.mix_pulses(np.eye(len(device.lines)))[: device.size]
        found, stderrs, asked = matrix.copy(), np.full(matrix.shape, np.nan), 0
        idle = device.bias(spread_out(device))
        for line in np.unique(data["line"]).tolist():
            change, stderr = _column(rows_where(data, data["line"] == line), line, device, idle)
            watched = _watched(device, line)
            taken, asked = watched & np.isfinite(stderr), asked + watched.sum()
            found[taken, line] += change[taken]
            stderrs[taken, line] = stderr[taken]
        measured = np.isfinite(stderrs)
        if measured.sum() < 0.7 * asked:
            raise FitError("Most qubits show no steady Ramsey fringe. Check their frequencies.")
        largest = np.unravel_index(np.argmax(np.abs(found) * measured), found.shape)
        names = device.graph.flux_lines
        return Fit(
            {"largest": Estimate(float(found[largest]), float(stderrs[largest]))},
            {"left_out": float(asked - measured.sum())},
            {
                "names": names,
                "matrix": np.where(measured, found, np.nan),
                "changes": {
                    f"pulse_crosstalk.{names[qubit]}.{names[line]}": float(found[qubit, line])
                    for qubit, line in np.argwhere(measured)
                },
            },
        )

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        axes.set(xlabel="pulse on", ylabel="felt by")
        if fit is None:
            return
        percent, names = 100 * fit.details["matrix"], fit.details["names"]
        reach = np.nanmax(np.abs(percent))
        image = axes.imshow(percent, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto")
        axes.figure.colorbar(image, ax=axes, label="crosstalk (%)")
        lines, qubits = (range(0, count, 1 + count // 24) for count in percent.shape[::-1])
        axes.set_xticks(lines, [names[line] for line in lines], rotation=90, fontsize="small")
        axes.set_yticks(qubits, [names[qubit] for qubit in qubits], fontsize="small")

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return dict(fit.details["changes"])

    def _height(self, pulser: Pulser, line: int) -> float:
        device, name = pulser.device, pulser.device.graph.flux_lines[line]
        if line < device.size:
            wanted, share = pulser.rest[line] - self.detuning, 1.0
        else:
            wanted, share = max(reachable_ends(pulser, pulser.rest, name), key=abs), SHARE
        height = share * abs(pulser.swings(pulser.hertz({line: wanted})[:, None])[line, 0])
        return float(min(height, (device.limits[line] - abs(pulser.idle[line])) / HEADROOM))


def _watched(device: Device, line: int) -> BoolArray:
    """Not a qubit that is pulsed itself, or that the pulse would make swap."""
    watched, own = device.usable[: device.size].copy(), qubits_of(device.graph.flux_lines[line])
    if idle_together(device, own):
        watched[list(own)] = False
    return watched


def _rows(device: Device, labels: Rows, iq: ComplexArray) -> dict[str, Rows]:
    return {CHIP: {**labels, "excited": [classify(iq, device).mean(axis=0)], "shots": len(iq)}}


def _column(
    data: Table, line: int, device: Device, idle: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """How much more each qubit feels of one line than the Device says; NaN errors where unclear."""
    settings, model = np.c_[data["duration"], data["swing"]], device.model
    seen = [coherences(settings, data["phase"], each)[1] for each in data["excited"].T]
    down, up = np.reshape(seen, (device.size, 2, 2)).T  # each [duration, qubit]
    durations, height = np.unique(data["duration"])[:, None], data["swing"].max()

    felt = model.felt(idle, np.outer(np.arange(len(device.lines)) == line, [-height, height]))
    nudge = 1e-3 * np.outer(np.arange(len(felt)) < device.size, [-height, height])
    expected, nudged = (np.diff(model.hertz_at(v))[: device.size, 0] for v in (felt, felt + nudge))
    rate = 2 * np.pi * durations * (nudged - expected) / 1e-3  # rad per unit of crosstalk
    short, long = np.angle(down * up.conj() * np.exp(-2j * np.pi * durations * expected))
    ahead = short * durations[1] / durations[0]
    long = nearest_turn(long, ahead)

    contrast = np.minimum(np.abs(down), np.abs(up)).min(axis=0)
    noise = np.sqrt(2) * phase_error(contrast, data["shots"].max())
    weight = 1 / ((rate[1] / noise) ** 2 + 1 / PRIOR**2)
    clear = (contrast > LEAST_CONTRAST) & (np.abs(long - ahead) < MOST_MISS + noise * 6)
    return weight * rate[1] * long / noise**2, np.where(clear, np.sqrt(weight), np.nan)
