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
LOWER = 4.4  # from one height to the next; not whole, so that a lost turn shows on the next
WIDEST = 0.3  # the error of an element whose phase under the lowest pulse is within half a turn
SURE = 16.0  # in χ², against the next turn
SHARE = 0.4  # of the volts to the far end of a coupler's range
STRETCHES = (1, 1.25, 1.5, 0.75, 0.5)  # of `detuning`, by preference
ROOM = 45e6  # nearer to a neighbour, a coupling that is still on would shift or swap it
PRIOR = 0.05
LEAST_CONTRAST = 0.2
LEAST_MEASURED = 0.7  # of the elements that no pull confounds
MOST_MISS = 1.3  # rad, between a pulse's phase and what the weaker one before it says


class PulseCrosstalk(Routine):
    """Each line is pulsed up and down, while all other qubits are between two π/2 pulses.

    The difference of the two phases holds nothing of the qubits' own detunings. Where the
    short pulse could already turn a phase too far, lower ones come first. An element whose turn
    is in doubt is left out, and keeps its value. A coupler also pulls its own qubits, so their
    elements are often in doubt, and otherwise hold what the model misses of that pull.
    """

    scope = "chip"
    units: ClassVar[Mapping[str, str]] = {"largest": "", "left_out": ""}
    limits: ClassVar[Limits] = {}

    detuning: Hertz = Field(
        100e6,
        ge=1e7,
        le=1e9,
        description="How far a qubit is pulsed; up to half more or less, to miss its neighbours.",
    )
    shots: Shots = 250

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        pulser, lines = Pulser(setup, spread_out(setup.device)), np.flatnonzero(setup.device.usable)
        pulses = sum(len(self._pulses(pulser, line)) for line in lines.tolist())
        return pulses * 2 * len(PHASES) * self.shots

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        device, pulser = setup.device, Pulser(setup, spread_out(setup.device))
        for line in np.flatnonzero(device.usable).tolist():
            qubits = np.flatnonzero(_watched(device, line)).tolist()
            pulses = self._pulses(pulser, line)
            for (duration, height), sign, phase in product(pulses, (-1, 1), PHASES):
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
        found, stderrs = matrix.copy(), np.full(matrix.shape, np.nan)
        asked, pulled = np.zeros((2, *matrix.shape), bool)
        idle, names = device.bias(spread_out(device)), device.graph.flux_lines
        for line in np.unique(data["line"]).tolist():
            change, stderr = _column(rows_where(data, data["line"] == line), line, device, idle)
            asked[:, line] = _watched(device, line)
            pulled[list(qubits_of(names[line])), line] = True
            taken = asked[:, line] & np.isfinite(stderr)
            found[taken, line] += change[taken]
            stderrs[taken, line] = stderr[taken]
        measured = np.isfinite(stderrs)
        if (measured & ~pulled).sum() < LEAST_MEASURED * (asked & ~pulled).sum():
            raise FitError(
                "Many qubits show no Ramsey fringe whose turns can be counted. Check their "
                "frequencies, or take more `shots`."
            )
        largest = np.unravel_index(np.argmax(np.abs(found) * measured), found.shape)
        return Fit(
            {"largest": Estimate(float(found[largest]), float(stderrs[largest]))},
            {"left_out": float((asked & ~measured).sum())},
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

    def _pulses(self, pulser: Pulser, line: int) -> list[tuple[float, float]]:
        """Durations and heights, by rising phase."""
        if not (watched := _watched(pulser.device, line)).any():
            return []
        height = self._height(pulser, line)
        rate = np.abs(_detunings(pulser.device, pulser.idle, line, height)[1][watched]).max()
        turns = max(2 * DURATIONS[0] * rate * WIDEST, 1)
        lower = height / LOWER ** np.arange(np.ceil(np.log(turns) / np.log(LOWER)), 0, -1)
        return [*product(DURATIONS[:1], lower.tolist()), *product(DURATIONS, [height])]

    def _height(self, pulser: Pulser, line: int) -> float:
        device, name = pulser.device, pulser.device.graph.flux_lines[line]
        most = (device.limits[line] - abs(pulser.idle[line])) / HEADROOM

        def swing_to(hertz: float) -> float:
            return abs(float(pulser.swings(pulser.hertz({line: hertz})[:, None])[line, 0]))

        if line >= device.size:
            far_end = max(reachable_ends(pulser, pulser.rest, name), key=abs)
            return float(min(SHARE * swing_to(far_end), most))
        first, *others = pulser.rest[line] - self.detuning * np.array(STRETCHES)
        places = [first, *(at for at in others if pulser.can_play(pulser.hertz({line: at})))]
        heights = [float(min(swing_to(at), most)) for at in places]
        return max(heights, key=lambda height: min(_room(pulser, line, height), ROOM))


def _room(pulser: Pulser, qubit: int, height: float) -> float:
    """Hertz from the qubit to its nearest neighbour, under a pulse of either sign."""
    device = pulser.device
    swings = np.outer(np.arange(len(device.lines)) == qubit, [-height, height])
    places = device.model.hertz_at(device.model.felt(pulser.idle, swings))[qubit]
    taken = pulser.rest[list(device.graph.neighbours[qubit])]
    return float(np.abs(np.subtract.outer(places, taken)).min(initial=np.inf))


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
    pulses, seen = np.c_[np.abs(data["swing"]), data["duration"]], []
    for excited in data["excited"].T:
        settings, each = coherences(np.c_[pulses, data["swing"] > 0], data["phase"], excited)
        seen.append(each)
    down, up = np.reshape(seen, (device.size, -1, 2)).T  # each [pulse, qubit], by rising phase
    heights, durations = settings[::2, :2].T
    hertz = np.array([_detunings(device, idle, line, height) for height in heights])
    expected, rates = 2 * np.pi * durations[:, None] * hertz.swapaxes(0, 1)
    phases = np.angle(down * up.conj() * np.exp(-1j * expected))

    contrast = np.minimum(np.abs(down), np.abs(up)).min(axis=0)
    noise = np.sqrt(2) * phase_error(contrast, data["shots"].max())
    clear, phase = contrast > LEAST_CONTRAST, phases[0]
    for ratio, angle in zip(np.diff(np.log(heights * durations)), phases[1:], strict=True):
        ahead, blur = np.exp(ratio) * phase, np.exp(ratio) * noise
        phase = nearest_turn(angle, ahead)
        miss = np.abs(phase - ahead)
        clear &= (miss < MOST_MISS + 6 * noise) & (
            (2 * np.pi - miss) ** 2 - miss**2 > SURE * blur**2
        )
    weight = 1 / ((rates[-1] / noise) ** 2 + 1 / PRIOR**2)
    return weight * rates[-1] * phase / noise**2, np.where(clear, np.sqrt(weight), np.nan)


def _detunings(device: Device, idle: FloatArray, line: int, height: float) -> FloatArray:
    """Each qubit's Hz between a pulse down and one up, and what a unit of crosstalk adds."""
    model, lines = device.model, np.arange(len(device.lines))
    felt = model.felt(idle, np.outer(lines == line, [-height, height]))
    nudge = 1e-3 * np.outer(lines < device.size, [-height, height])
    expected, nudged = (np.diff(model.hertz_at(v))[: device.size, 0] for v in (felt, felt + nudge))
    return np.array([expected, (nudged - expected) / 1e-3])
