"""A flux line's delay, from sliding its pulse across a pulse on another line.

Played backward in time, a symmetric pair of pulses gives the same result, so the signal is
symmetric about the offset at which they coincide, whatever its shape. A pulse that turns too far
gives two lobes with nothing between them, and neither of those may pass for the peak.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from ses_control.calibration.curve_fit import Signal, fit_curve
from ses_control.calibration.flux.levels import reachable_ends
from ses_control.calibration.flux.places import clear_place, idle_together, meeting_place
from ses_control.calibration.flux.pulser import Pulser
from ses_control.calibration.flux.rough import MODEL_ERROR, share_error
from ses_control.calibration.groups import apart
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
)
from ses_control.calibration.routines.single_qubit import Shots
from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.device import Changes, Device
from ses_control.files.schema import Seconds
from ses_control.readout import classify
from ses_control.setup import Setup
from ses_control.values.graph import qubits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STEP = 2e-9
WIDENING, MOST_WIDENINGS = 3, 2
LEAST_CONTRAST = 0.07  # a coupler that is known only roughly may swap very little
MOST_MISS = 0.3  # of the peak's height, beyond the noise
POWERS = (1, 2, 3, 5)  # of the peak's flanks, from a cusp to a flat top
SWAP_TIME, SWAP_ANGLE = 12e-9, 1.1
HELD_APART = -120e6


class _Slide(Routine):
    units: ClassVar[Mapping[str, str]] = {"delay": "s", "width": "s"}
    limits: ClassVar[Limits] = {"delay_stderr": (0, 1e-9)}

    span: Seconds = Field(24e-9, ge=8e-9, le=1e-6, description="To either side, at first.")
    shots: Shots = 300

    @abstractmethod
    def slid(self, setup: Setup, group: Sequence[str], offsets: IntArray) -> Iterator[Point]:
        """The points at which the targets' pulses come late by these numbers of samples."""

    @abstractmethod
    def overlap(self, device: Device, target: str) -> float:
        """The offset up to which the two pulses overlap."""

    def passes(self, setup: Setup, group: Sequence[str]) -> int:
        """How many points `slid` gives at each offset."""
        return 1

    def planned_shots(self, setup: Setup, targets: Sequence[str]) -> int:
        passes = sum(self.passes(setup, group) for group in _groups(setup.device, targets))
        return passes * len(_offsets(setup.sample_rate, self.span)) * self.shots

    def acquire(
        self, setup: Setup, targets: Sequence[str], rng: np.random.Generator
    ) -> Iterator[Point]:
        return self._points(setup, targets, -1.0, self.span)

    def follow_up(
        self, setup: Setup, attempts: Mapping[str, Attempt], number: int, rng: np.random.Generator
    ) -> Iterator[Point]:
        lost = [name for name, each in attempts.items() if each.error and number <= MOST_WIDENINGS]
        span = self.span * WIDENING**number
        yield from self._points(setup, lost, span / WIDENING, span)
        for name, (data, fit, _) in attempts.items():
            faint = fit and fit.results["delay"].stderr > self.limits["delay_stderr"][1]
            if faint and np.max(data["shots"]) == self.shots:
                longer = self.model_copy(update={"shots": 4 * self.shots})
                yield from longer._points(setup, [name], -1.0, data["offset"].max())

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        assert device is not None
        signals = [signal for signal in _pooled(data) if np.ptp(signal.y) >= LEAST_CONTRAST]
        if not signals:
            raise FitError("The pulse has no effect at any offset. Check the line's cable.")
        fit = _fit_hump(signals)
        signal = fit.details["signal"]
        (centre, error), width = fit.results["centre"], fit.results["width"]
        if abs(width.value) < STEP / 2:
            raise FitError("Only one offset stands out. Widen `span`, or take more `shots`.")
        # The narrower a peak, the further off its twin could be, if it is only a lobe.
        around = max(
            1.2 * abs(width.value), 2 * self.overlap(device, target) - 3 * abs(width.value)
        )
        if abs(centre) + around > signal.x.max():
            raise FitError("The pulses coincide at the end of the scan or beyond. Widen `span`.")
        results = {
            "delay": Estimate(device.lines[target].delay - centre, error),
            "width": Estimate(abs(width.value), width.stderr),
        }
        missed = (np.abs(signal.y - fit.details["curve"](signal.x)) - 4 * signal.stderr).max()
        odd = fit.goodness["explained"] < 0.8 or missed > MOST_MISS * abs(fit.details["amplitude"])
        objection = "The scan has no single peak. Check the π pulse, and the coupler's curve."
        return replace(fit, results=results, objection=objection if odd else "")

    def report(self, axes: "Axes", data: Table, fit: Fit | None) -> None:
        signal = fit.details["signal"] if fit else _pooled(data)[0]
        axes.plot(1e9 * signal.x, signal.y, ".", ms=4)
        if fit is not None:
            offsets = np.linspace(signal.x[0], signal.x[-1], 400)
            axes.plot(1e9 * offsets, fit.details["curve"](offsets), lw=1)
        axes.set(xlabel="offset of the pulse (ns)", ylabel="signal (share of shots)")

    def update(self, fit: Fit, target: str, device: Device) -> Changes:
        return {f"{target}.delay": fit.results["delay"].value}

    def _points(
        self, setup: Setup, targets: Sequence[str], beyond: float, span: float
    ) -> Iterator[Point]:
        offsets = _offsets(setup.sample_rate, span)
        offsets = offsets[np.abs(offsets) > beyond * setup.sample_rate]
        for group in _groups(setup.device, targets):
            yield from self.slid(setup, group, offsets)


class FluxDelay(_Slide):
    """A qubit's flux pulse spoils its π pulse where the two overlap.

    If it finds nothing, it looks up to nine times as wide. An edge that is slower than the line's
    `bandwidth` counts as delay too.
    """

    def overlap(self, device: Device, target: str) -> float:
        return device.qubits[target].pi_duration

    def slid(self, setup: Setup, group: Sequence[str], offsets: IntArray) -> Iterator[Point]:
        pulser, qubits = Pulser(setup), [qubits_of(name)[0] for name in group]
        longest = max(map(pulser.pulse_length, qubits))
        swings = np.zeros((len(pulser.idle), longest))
        for qubit in qubits:
            length = pulser.pulse_length(qubit)
            moves = np.array([-2, -2.5, -3, 2, 2.5, 1.5, -1.5]) * setup.sample_rate / length
            place = clear_place(pulser, [qubit], pulser.rest[qubit] + moves)
            swings[qubit, :length] = pulser.swings(pulser.hertz({qubit: place})[:, None])[qubit]
        for offset in offsets.tolist():
            playback = pulser.shot(swings, dict.fromkeys(qubits, 1), gap=offset - longest)
            yield Point(playback, self.shots, partial(_rows, setup, group, offset, 1))


class CouplerDelay(_Slide):
    """The qubits swap only while the coupler's pulse overlaps the one that makes them meet.

    A coupler that is not quite off works against a pulse of one sign, and beats with either. So
    both signs are played where it has them, and added or subtracted, whichever is clearer. It looks
    further and counts a slow edge as `flux_delay` does.
    """

    scope = "couplers"

    def overlap(self, device: Device, target: str) -> float:
        return SWAP_TIME

    def passes(self, setup: Setup, group: Sequence[str]) -> int:
        return len(_swapping(setup, group)[1])

    def slid(self, setup: Setup, group: Sequence[str], offsets: IntArray) -> Iterator[Point]:
        (pulser, each_sign), size = _swapping(setup, group), setup.device.size
        length, margin = pulser.samples(SWAP_TIME), int(offsets.max())
        for offset, (sign, swing) in product(offsets.tolist(), each_sign.items()):
            # The quiet margins keep the microwave pulses clear of a line that is far out of time.
            swings = np.zeros((len(swing), length + 2 * margin))
            swings[:size, margin:][:, :length] = swing[:size]
            swings[size:, margin + offset :][:, :length] = swing[size:]
            playback = pulser.shot(swings, {qubits_of(name)[0]: 1 for name in group})
            yield Point(playback, self.shots, partial(_rows, setup, group, offset, sign))


def _swapping(setup: Setup, group: Sequence[str]) -> tuple[Pulser, dict[int, FloatArray]]:
    """The swings (lines, 1) that make each pair swap, by each sign that is played."""
    device, pairs = setup.device, list(map(qubits_of, group))
    close = [pair[0] for pair in pairs if idle_together(device, pair)]
    pulser = Pulser(setup, {qubit: device.resting_hertz[qubit] + HELD_APART for qubit in close})
    wanted, strong = pulser.rest.copy(), SWAP_ANGLE / (2 * np.pi * SWAP_TIME)
    signs = np.ones(len(wanted))
    for name, pair in zip(group, pairs, strict=True):
        wanted[list(pair)] = meeting_place(pulser, pair)
        (low, high), line = reachable_ends(pulser, wanted, name), device.graph.line_index[name]
        wanted[line] = np.clip(max(low, high, key=abs), -strong, strong)
        signs[line] = -1 if min(-low, high) >= strong else 1
    levels = {1: wanted, -1: signs * wanted} if (signs < 0).any() else {1: wanted}
    return pulser, {sign: pulser.swings(hertz[:, None]) for sign, hertz in levels.items()}


def _groups(device: Device, targets: Sequence[str]) -> list[list[str]]:
    return apart(device.graph, [name for name in targets if name in device.lines], 2)


def _offsets(sample_rate: float, span: float) -> IntArray:
    step = max(1, round(STEP * sample_rate))
    most = round(span * sample_rate / step)
    return step * np.arange(-most, most + 1)


def _pooled(data: Table) -> list[Signal]:
    """Each offset once: the excited share, and with both signs also half their difference.

    With the angles a of what is left on and b of the pulse, the swap is sin²(a ± b). Its mean is
    flat in b at a = π/4, where the difference, sin 2a·sin 2b, is largest.
    """
    offsets, place = np.unique(data["offset"], return_inverse=True)
    shots, signs = np.broadcast_to(data["shots"], place.shape), data.get("sign", 1)
    total, counts = np.bincount(place, shots).astype(float), data["excited"] * shots
    mean, difference = (np.bincount(place, by * counts) / total for by in (1, signs))
    # The model error shrinks with the signal, or it would drown a faint one.
    return [
        Signal(offsets, each, share_error(mean, total, MODEL_ERROR * float(np.ptp(each))))
        for each in ([mean, difference] if np.ptp(signs) else [mean])
    ]


def _fit_hump(signals: Sequence[Signal]) -> Fit:
    """Of the signal that a hump suits best."""
    search, fits = {"centre": signals[0].x, "width": STEP * np.array([2, 4, 8, 16])}, []
    for signal, power in product(signals, POWERS):
        with suppress(FitError):
            fit = fit_curve(signal, partial(_hump, power=power), search)
            fits.append(replace(fit, details={**fit.details, "signal": signal}))
    if not fits:
        raise FitError("No peak stands out from the noise. Widen `span`, or take more `shots`.")
    return max(fits, key=lambda fit: fit.goodness["r_squared"])


def _hump(offsets: FloatArray, centre: float, width: float, power: float) -> FloatArray:
    return np.asarray(np.exp(-(np.abs((offsets - centre) / width) ** power)))


def _rows(
    setup: Setup, group: Sequence[str], offset: int, sign: int, iq: ComplexArray
) -> dict[str, Rows]:
    """Of a coupler's two qubits, the second is watched."""
    excited = classify(iq, setup.device).mean(axis=0)
    return {
        name: {
            "offset": offset / setup.sample_rate,
            "sign": sign,
            "excited": excited[qubits_of(name)[-1]],
            "shots": len(iq),
        }
        for name in group
    }
