"""The pull of a transmon coupler: avoided crossings with each of its qubits."""

import numpy as np

from ses_control.calibration.flux.levels import range_of
from ses_control.calibration.flux.pulled_lines import LINE_ERROR, PulledLines
from ses_control.calibration.flux.pulls import Pull
from ses_control.core.arrays import FloatArray, IntArray
from ses_control.device import Changes, Device
from ses_control.device.mode import Mode
from ses_control.values.graph import qubits_of

MODE_ERROR = 600e6  # by which the nearest start of a search may miss the mode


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
