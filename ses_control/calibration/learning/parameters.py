"""The free parameters of a fit, as one vector in units of their prior widths."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ses_control.calibration.learning.flux_model import FluxModel
from ses_control.calibration.learning.probes import Probes, whole_sample_delays
from ses_control.calibration.routine import Estimate
from ses_control.core.arrays import BoolArray, FloatArray
from ses_control.device import Device
from ses_control.dynamics import Decoherence


@dataclass(frozen=True)
class Prior:
    """`width` is relative for a parameter that moves by factors, or a share of the field `of`."""

    width: float
    by_factors: bool = False
    of: str | None = None
    bounds: tuple[float, float] = (-np.inf, np.inf)


# Wide enough for a data sheet. They only hold what the data cannot see, such as a common delay.
FIELDS = {
    "sweet_spot": Prior(1e-3, of="flux_period"),
    "flux_period": Prior(0.06, by_factors=True),
    "strength": Prior(0.08, by_factors=True),
    "zero": Prior(6e-3, of="period"),
    "period": Prior(0.08, by_factors=True),
    "skew": Prior(0.06, bounds=(-0.45, 0.45)),
    "pull_first": Prior(0.07, of="strength"),
    "pull_second": Prior(0.07, of="strength"),
    "delay": Prior(0.7e-9),
    "bandwidth": Prior(0.1, by_factors=True),
    "tail": Prior(0.06, bounds=(-0.45, 0.45)),
    "tail_time": Prior(0.8, by_factors=True, bounds=(1.5e-9, 5e-5)),
    "crosstalk": Prior(0.012),
}
# Always free and never written back: they also absorb a poor π pulse, and leaks to other qubits.
READOUT = {
    "p1_given_0": Prior(0.5, by_factors=True, bounds=(1e-7, 0.45)),
    "p0_given_1": Prior(0.5, by_factors=True, bounds=(1e-7, 0.45)),
}
PRIORS = FIELDS | READOUT
SMALLEST_READOUT_ERROR = 1e-3
MEAN_FREQUENCY_WIDTH = 20e3

Values = dict[str, FloatArray]


class Parameters:
    """The model of some qubits around a Device, with some of its fields free.

    The volts that each part feels at idle are held fixed, and a qubit's frequency there moves
    only with its `sweet_spot`. That keeps gains and crosstalk from dragging the parking about.
    """

    def __init__(
        self, device: Device, qubits: Sequence[int], probes: Probes, free: Collection[str]
    ) -> None:
        lines = device.graph.lines_among(qubits)
        self._names = [device.graph.flux_lines[line] for line in lines]
        self._model = model = FluxModel.of(device).restricted(lines)
        self._idle = probes.idle[lines]
        self._advance = whole_sample_delays(device, probes.sample_rate)[lines] / probes.sample_rate
        self.rest = device.model.mix(probes.idle)[lines]
        self.usable = device.usable[lines]
        self.decoherence = Decoherence(device.column("t1")[qubits], device.column("t2")[qubits])
        self._start: Values = {
            "crosstalk": (
                np.eye(len(lines)) if model.crosstalk is None else model.crosstalk
            ).ravel(),
            **{
                name: np.maximum(device.column(name)[qubits], SMALLEST_READOUT_ERROR)
                for name in READOUT
            },
            **{
                name: getattr(group, name)
                for group, name in product((model.arcs, model.couplers, model.lines), FIELDS)
                if hasattr(group, name)
            },
        }
        self.free: dict[str, BoolArray] = {
            name: self._movable(name) for name in PRIORS if name in free or name in READOUT
        }
        self.size = sum(int(mask.sum()) for mask in self.free.values())

    def values(self, x: FloatArray) -> Values:
        values = {name: start.copy() for name, start in self._start.items()}
        for name, mask, part in self._split(x):
            prior, step = PRIORS[name], part * self._width(name)[mask]
            moved = (
                values[name][mask] * np.exp(step) if prior.by_factors else values[name][mask] + step
            )
            values[name][mask] = moved.clip(*prior.bounds)
        values["sweet_spot"] += self._start_reach - self.reach(values)
        return values

    def reach(self, values: Values) -> FloatArray:
        """Volts from each sweet spot to the idle point, as they scale with `flux_period`."""
        return self._start_reach * values["flux_period"] / self._start["flux_period"]

    def model(self, values: Values) -> FluxModel:
        def own(group: object) -> dict[str, Any]:
            return {name: values[name] for name in FIELDS if hasattr(group, name)}

        base = self._model
        return FluxModel(
            base.parking_frequency,
            replace(base.lines, **own(base.lines) | {"delay": values["delay"] - self._advance}),
            values["crosstalk"].reshape(len(self._names), -1),
            replace(base.arcs, **own(base.arcs)),
            replace(base.couplers, **own(base.couplers)),
        )

    def prior_curvature(self) -> FloatArray:
        """Unit widths, but for the qubits' mean frequency.

        Counts cannot see it, and the π pulses need it to stay where spectroscopy found it.
        """
        mean_shift = np.zeros(self.size)
        if (moving := self.free.get("sweet_spot")) is not None:
            slopes = self._model.arcs.derivatives(self.rest[: len(moving), None])["sweet_spot"]
            # It is the first field of the vector.
            mean_shift[: moving.sum()] = (slopes[:, 0] * self._width("sweet_spot"))[moving]
            mean_shift /= moving.sum() * MEAN_FREQUENCY_WIDTH
        return np.eye(self.size) + np.outer(mean_shift, mean_shift)

    def slopes(self, values: Values) -> FloatArray:
        """How much each parameter moves per unit of the vector."""
        return np.concatenate(
            [
                self._width(name)[mask] * (values[name][mask] if PRIORS[name].by_factors else 1)
                for name, mask in self.free.items()
            ]
        )

    def estimates(
        self, x: FloatArray, stderrs: FloatArray, with_crosstalk: bool = True
    ) -> dict[str, Estimate]:
        """The free parameters by their keys in the Device.

        Without `with_crosstalk`, the offsets are those that suit the crosstalk as it was.
        """
        values = self.values(x)
        errors = np.abs(stderrs * self.slopes(values))
        if with_crosstalk:
            change = (values["crosstalk"] - self._start["crosstalk"]).reshape(len(self._idle), -1)
            felt = change @ self._idle
            values["sweet_spot"] += felt[: self._model.qubits]
            values["zero"] += felt[self._model.qubits :]
        return {
            key: Estimate(float(value), float(stderr))
            for name, mask, part in self._split(errors)
            if name in FIELDS and (with_crosstalk or name != "crosstalk")
            for key, value, stderr in zip(
                self._keys(name)[mask].tolist(), values[name][mask], part, strict=True
            )
        }

    @property
    def _start_reach(self) -> FloatArray:
        return self.rest[: self._model.qubits] - self._start["sweet_spot"]

    def _split(self, vector: FloatArray) -> Iterator[tuple[str, BoolArray, FloatArray]]:
        stops = np.cumsum([mask.sum() for mask in self.free.values()])
        for (name, mask), part in zip(self.free.items(), np.split(vector, stops[:-1]), strict=True):
            yield name, mask, part

    def _width(self, name: str) -> FloatArray:
        prior = PRIORS[name]
        return prior.width * (
            np.abs(self._start[prior.of]) if prior.of else np.ones(len(self._start[name]))
        )

    def _parts(self, name: str) -> slice:
        if hasattr(self._model.lines, name):
            return slice(None)
        on_couplers = hasattr(self._model.couplers, name)
        return slice(self._model.qubits, None) if on_couplers else slice(self._model.qubits)

    def _movable(self, name: str) -> BoolArray:
        if name == "crosstalk":
            return (
                np.outer(self.usable, self.usable) & ~np.eye(len(self.usable), dtype=bool)
            ).ravel()
        return self.usable[self._parts(name)] & np.isfinite(self._start[name])

    def _keys(self, name: str) -> np.typing.NDArray[np.str_]:
        if name == "crosstalk":
            return np.array(
                [f"crosstalk.{seen}.{source}" for seen, source in product(self._names, repeat=2)]
            )
        return np.array([f"{line}.{name}" for line in self._names[self._parts(name)]])
