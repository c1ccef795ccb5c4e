"""How a coupler shifts its qubits over a whole flux period, for the two ways of building one.

A vector of numbers starts with the volts of the curve's centre, its period, and its effect on the
first and the second qubit. Several such vectors may be stacked.
"""

from abc import ABC, abstractmethod
from itertools import product
from typing import Any

import numpy as np

from ses_control.calibration.flux.levels import range_of
from ses_control.calibration.flux.pulled_lines import LINE_ERROR, PulledLines
from ses_control.calibration.flux.pulser import HEADROOM
from ses_control.core.arrays import FloatArray, IntArray
from ses_control.device import Changes, Device
from ses_control.device.curves import Sine
from ses_control.device.mode import Mode
from ses_control.values.graph import qubits_of

MODE_ERROR = 600e6


class Pull(ABC):
    period: float
    """The design's."""
    shapes: FloatArray
    """The numbers after the period: the design's, and others to start a search from."""
    widths: FloatArray
    """How far those may be off."""
    smooth: float
    """The largest shift that a search can predict well enough to subtract it."""
    away = 0.0
    """How far the neighbours of the qubit that is watched are lowered meanwhile."""
    wider = 1.0
    """By which the drive has to span more than `span`."""

    def __init__(self, device: Device, coupler: str) -> None:
        self.device, self.coupler = device, coupler

    @abstractmethod
    def shift(
        self, numbers: FloatArray, volts: FloatArray, end: IntArray, at: FloatArray
    ) -> FloatArray:
        """Of the qubit at each `end` (0 or 1), which would lie `at` that frequency without it."""

    @abstractmethod
    def misses(
        self, numbers: FloatArray, lines: PulledLines, at: FloatArray, slack: float
    ) -> FloatArray:
        """In error bars, which a `slack` of 1 widens to the coarseness of a search."""

    @abstractmethod
    def travel(self, numbers: FloatArray) -> FloatArray:
        """In periods from the centre: off, the ends of the range, and those of a closer look."""

    @abstractmethod
    def changes(self, numbers: FloatArray) -> Changes:
        """The sign of the period says on which side of the centre the coupler works."""

    def placed(self, numbers: FloatArray, near: float) -> FloatArray:
        """The same curve, by the centre and side that put its travel closest to `near` volts.

        One that the line's limit can hold is preferred.
        """
        travel, limit = self.travel(numbers), self.device.lines[self.coupler].limit
        needed = np.r_[travel[0], travel[0] + HEADROOM * (travel[1:3] - travel[0])]

        def cost(choice: FloatArray) -> float:
            beyond = max(0, np.abs(choice[0] + choice[1] * needed).max() - limit)
            return float(100 * beyond + abs(choice[0] + choice[1] * travel[3:].mean() - near))

        centre, period = numbers[:2]
        images = product(centre + period * np.arange(-6, 7), (period, -period))
        return np.append(min(map(np.array, images), key=cost), numbers[2:])


class ModePull(Pull):
    """A transmon, centred on the bottom of its arc. Its last numbers are its top and asymmetry."""

    smooth = 12e6

    def __init__(self, device: Device, coupler: str, design: Mode) -> None:
        super().__init__(device, coupler)
        self._design, self.period = design, abs(design.flux_period)
        couplings, top = np.array([design.to_first, design.to_second]), design.max_frequency
        self.shapes = np.array([[*couplings, top * by, design.asymmetry] for by in (1, 0.92, 1.08)])
        self.widths = np.r_[0.2 * np.abs(couplings), 0.05 * top, 0.1]
        ends = list(qubits_of(coupler))
        relative = device.idle_frequencies[ends] / device.parking_frequency
        self._scales = relative ** device.column("coupling_exponent")[ends]

    def shift(
        self, numbers: FloatArray, volts: FloatArray, end: IntArray, at: FloatArray
    ) -> FloatArray:
        frequency, coupling, virtual = self._mode(numbers, volts, end)
        above = frequency - at
        return np.asarray(above / 2 - np.sign(above) * np.hypot(above / 2, coupling) + virtual)

    def misses(
        self, numbers: FloatArray, lines: PulledLines, at: FloatArray, slack: float
    ) -> FloatArray:
        """The distance from det(f − H) = 0, with H that of the mode and both qubits.

        Unlike the shift, that is smooth through the crossing, and takes any branch.
        """
        frequency, own, virtual = self._mode(numbers, lines.volts, lines.end)
        _, other, _ = self._mode(numbers, lines.volts, 1 - lines.end)
        pulled, below = lines.frequency - at - virtual, lines.frequency - frequency
        apart = lines.frequency - at @ lines.opposite.T - virtual
        errors = (
            LINE_ERROR * (below * apart - other**2),
            3 * LINE_ERROR * (below * pulled - own**2),
            slack * MODE_ERROR * pulled * apart,
            slack * own**2 * apart / 2,
        )
        determinant = pulled * below * apart - pulled * other**2 - apart * own**2
        return np.asarray(determinant / np.sqrt(sum(each**2 for each in errors)))

    def travel(self, numbers: FloatArray) -> FloatArray:
        fields = self._fields(np.r_[0, 1, numbers[2:]]) | {"direct": self._direct(numbers)}
        low, high = range_of(self.device, self.coupler)
        wanted = np.array([np.clip(0, low, high), low, high, 8 * low, 8 * high])
        places = 0.5 - Mode.volts_for(fields, wanted.clip(*Mode.ends(fields)))
        return np.append(places[:3], [places.min() - 0.06, places.max() + 0.02])

    def changes(self, numbers: FloatArray) -> Changes:
        fields = self._fields(numbers) | {"direct": self._direct(numbers)}
        names = ("to_first", "to_second", "max_frequency", "asymmetry", "direct")
        values = {name: fields[name].item() for name in names}
        values |= {"sweet_spot": numbers[0] + numbers[1] / 2, "flux_period": -numbers[1]}
        return {f"{self.coupler}.curve.{name}": float(value) for name, value in values.items()}

    def _mode(self, numbers: FloatArray, volts: FloatArray, end: IntArray) -> list[FloatArray]:
        """Its frequency, its coupling to each end, and their counter-rotating shift."""
        mode = Mode.values(self._fields(numbers), volts - numbers[..., :1] - numbers[..., 1:2] / 2)
        coupling = np.where(end, mode["to_second"], mode["to_first"]) * self._scales[end]
        return [
            mode["frequency"],
            coupling,
            np.where(end, mode["shift_second"], mode["shift_first"]),
        ]

    def _fields(self, numbers: FloatArray) -> dict[str, FloatArray]:
        fields = {name: np.array([getattr(self._design, name)]) for name in Mode.NUMBERS}
        names = ("flux_period", "to_first", "to_second", "max_frequency", "asymmetry")
        fields |= {name: numbers[..., place, None] for place, name in enumerate(names, 1)}
        fields["asymmetry"] = np.minimum(np.abs(fields["asymmetry"]), 0.95)
        return fields | {"parking": np.array([self.device.parking_frequency])}

    def _direct(self, numbers: FloatArray) -> FloatArray:
        """Shifts do not show it. The design's is moved as far as it takes to keep an off point."""
        low, high = Mode.ends(self._fields(numbers))
        rest, spare = np.clip(0, *range_of(self.device, self.coupler)), 0.05 * self.device.g_max
        return np.asarray(self._design.direct + rest - np.clip(rest, low + spare, high - spare))


class InductivePull(Pull):
    """A gmon, centred on its weak peak: g ∝ cos δ/(1 + r·cos δ) at the flux δ + r·sin δ.

    It shifts each qubit by about g, so the mean of the two shifts is taken as g. Last comes r.
    """

    smooth = np.inf
    away, wider = 1.5e9, 2.4  # its g may be hundreds of MHz, which would mix them fully

    def __init__(self, device: Device, coupler: str) -> None:
        super().__init__(device, coupler)
        part = device.couplers[coupler]
        design = part.curve if isinstance(part.curve, Sine) else part
        self.period, size = design.period, abs(design.strength)
        self.shapes = np.array(
            [[by * size, by * size, r] for by in (1.2, -1.2, 0.7, -0.7) for r in (0.25, 0.55)]
        )
        self.widths = np.array([0.4 * size, 0.4 * size, 0.2])

    def shift(
        self, numbers: FloatArray, volts: FloatArray, end: IntArray, at: FloatArray
    ) -> FloatArray:
        flux = 2 * np.pi * (volts - numbers[..., :1]) / numbers[..., 1:2]
        r, junction = numbers[..., 4:5].clip(-0.9, 0.9), flux.copy()
        for _ in range(8):
            step = (junction + r * np.sin(junction) - flux) / (1 + r * np.cos(junction))
            junction = junction - step.clip(-0.6, 0.6)
        size = np.where(end, numbers[..., 3:4], numbers[..., 2:3])
        return np.asarray(size * np.cos(junction) / (1 + r * np.cos(junction)))

    def misses(
        self, numbers: FloatArray, lines: PulledLines, at: FloatArray, slack: float
    ) -> FloatArray:
        """The other qubit, though far below, still repels this one."""
        own, other = (
            self.shift(numbers, lines.volts, end, at) for end in (lines.end, 1 - lines.end)
        )
        half = (self.away + own - other) / 2
        repelled = np.hypot(half, (own + other) / 2) - half
        missed = lines.frequency - at - own - repelled
        return np.asarray(missed / np.hypot(LINE_ERROR, slack * self.widths[0] / 2))

    def travel(self, numbers: FloatArray) -> FloatArray:
        places, couplings = self._branch(numbers)
        low, high = range_of(self.device, self.coupler)
        order = np.argsort(couplings)
        found = np.interp([np.clip(0, low, high), low, high], couplings[order], places[order])
        return np.append(found, [-0.1, 0.6])

    def changes(self, numbers: FloatArray) -> Changes:
        (off, *ends), mean = self.travel(numbers)[:3], numbers[2:4].mean()
        first, last = np.sort(off + 1.2 * (np.array(ends) - off)).clip(0.02, 0.48)
        knots = np.linspace(first, last, 11)
        knots = knots if numbers[1] > 0 else knots[::-1]
        curve: dict[str, Any] = {
            "kind": "table",
            "offset": float(numbers[0] + numbers[1] * off),
            "volts": (numbers[1] * (knots - off)).tolist(),
            "coupling": np.interp(knots, *self._branch(numbers)).tolist(),
        }
        ratios = zip(("first", "second"), (numbers[2:4] / mean).tolist(), strict=True)
        shifts = {f"{self.coupler}.shift_ratio_{end}": ratio for end, ratio in ratios}
        return {f"{self.coupler}.curve": curve, f"{self.coupler}.correction": None, **shifts}

    def _branch(self, numbers: FloatArray) -> tuple[FloatArray, FloatArray]:
        """From the weak peak to the strong one: periods, and g."""
        junction, r = np.linspace(0, np.pi, 400), np.clip(numbers[4], -0.9, 0.9)
        couplings = numbers[2:4].mean() * np.cos(junction) / (1 + r * np.cos(junction))
        return (junction + r * np.sin(junction)) / (2 * np.pi), couplings


def pull_of(device: Device, coupler: str) -> Pull:
    curve = device.couplers[coupler].curve
    return (
        ModePull(device, coupler, curve)
        if isinstance(curve, Mode)
        else InductivePull(device, coupler)
    )
