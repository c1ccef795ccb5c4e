"""The Device: one set of parameters per qubit and per coupler, and the crosstalk between them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from ses_control.core.arrays import BoolArray, FloatArray, frozen
from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_SETUP_QUBITS
from ses_control.device.flux_model import FluxModel, column
from ses_control.files.explain import explain
from ses_control.files.location import LocatedError
from ses_control.files.schema import Hertz, Model, Number, RealMatrix, Seconds, Volts
from ses_control.files.units import show
from ses_control.values.graph import FORMS, Graph, coupler_name
from ses_control.values.reach import Reach

DEAD_QUBIT_DETUNING = -350e6

_FIELDS_IN = {
    "Hz": "g_max detuning_max parking_frequency idle_frequency fixed range "
    "bandwidth max_frequency anharmonicity readout_frequency strength pull_first pull_second",
    "s": "delay tail_time pi_duration t1 t2",
    "V": "limit sweet_spot flux_period zero period "
    "pi_amplitude readout_amplitude readout_threshold",
}
UNITS = {field: unit for unit, fields in _FIELDS_IN.items() for field in fields.split()}

Changes = Mapping[str, Any]
"""New values by flat key: `q1.t1`, `c1_2.zero`, `crosstalk.q1.c1_2` or `calibrated`."""

CoherenceTime = Annotated[Seconds, Field(ge=1e-9, le=0.1)]
Microwave = Annotated[Hertz, Field(ge=1e8, le=1e11)]
AssignmentError = Annotated[Number, Field(ge=0, lt=0.5)]

# The Device builds its Graph, which needs the qubits and the fixed couplers too.
WrittenGraph = Annotated[
    Graph,
    PlainValidator(lambda graph: graph),
    PlainSerializer(lambda graph: graph.written),
    WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}}),
]


class FluxLine(Model):
    """What qubits and couplers share: a line from an AWG, with its limit and its response."""

    limit: Volts = Field(0.5, gt=0, le=10, description="Largest voltage allowed on the line.")
    delay: Seconds = Field(0.0, ge=-1e-6, le=1e-6, description="Arrival after the drive lines.")
    bandwidth: Hertz | None = Field(None, ge=1e6, description="Of one pole; null is unlimited.")
    tail: Number = Field(0.0, gt=-0.5, lt=0.5, description="Overshoot of a step, as a share.")
    tail_time: Seconds = Field(30e-9, ge=1e-9, le=1e-4, description="Decay time of the tail.")
    dead: bool = Field(False, description="Programs that need this part are refused.")


class Qubit(FluxLine):
    max_frequency: Microwave = Field(6e9, description="At the sweet spot.")
    idle_frequency: Microwave | None = Field(
        None, description="Between programs; by default, parking_frequency."
    )
    anharmonicity: Hertz = Field(-250e6, ge=-2e9, le=-1e6)
    sweet_spot: Volts = Field(-0.6, ge=-20, le=20, description="Bias at the top of the arc.")
    flux_period: Volts = Field(
        4.0, ge=-100, le=100, description="Per flux quantum; negative parks below the top."
    )
    pi_amplitude: Volts = Field(0.1, gt=0, le=5, description="Peak of the sin² π pulse.")
    pi_duration: Seconds = Field(20e-9, ge=2e-9, le=1e-5)
    t1: CoherenceTime | None = None
    t2: CoherenceTime | None = None
    readout_frequency: Microwave
    readout_amplitude: Volts = Field(0.02, gt=0, le=5)
    readout_angle: Number = Field(0.0, description="Direction from 0 to 1 in the IQ plane, rad.")
    readout_threshold: Volts = Field(0.0, description="Beyond it, along that direction, is 1.")
    p1_given_0: AssignmentError = 0.0
    p0_given_1: AssignmentError = 0.0

    @model_validator(mode="after")
    def _physical(self) -> Self:
        if self.flux_period == 0:
            raise ValueError("flux_period is 0 V. Give the volts per flux quantum.")
        if self.t1 and self.t2 and self.t2 > 2 * self.t1:
            raise ValueError(
                f"t2 = {show(self.t2, 's')} is above twice t1 = {show(self.t1, 's')}, "
                "which no qubit can reach. Lower t2."
            )
        return self


class Coupler(FluxLine):
    """g = strength·(s + skew·s²), with s = sin(2π(V − zero)/period)."""

    range: tuple[Hertz, Hertz] | None = Field(None, description="Of g; by default, ±g_max.")
    fixed: Hertz | None = Field(None, description="The g of a coupler that has no line.")
    strength: Hertz = Field(80e6, description="Negative if the line is wired in reverse.")
    zero: Volts = Field(0.0, ge=-2, le=2, description="Bias at which the coupling vanishes.")
    period: Volts = Field(0.8, gt=0, le=50)
    skew: Number = Field(0.0, gt=-0.5, lt=0.5)
    pull_first: Hertz = Field(0.0, description="Shift of the first qubit at g = strength.")
    pull_second: Hertz = Field(0.0, description="Shift of the second qubit at g = strength.")

    @model_validator(mode="after")
    def _couples(self) -> Self:
        if self.range is not None and self.range[0] >= self.range[1]:
            raise ValueError(
                f"range = {show_value('range', self.range)} is empty. Give the lower end first, "
                "or use `fixed` for a coupler that cannot be tuned."
            )
        if self.fixed is not None and abs(self.fixed) < 1e3:
            raise ValueError(
                f"fixed = {show(self.fixed, 'Hz')} is no coupling. Give a unit, as in 8 MHz, or "
                "leave the pair out of the graph."
            )
        if abs(self.strength) < 1e3:
            raise ValueError(
                f"strength = {show(self.strength, 'Hz')} is no coupling. Give a unit, as in "
                "80 MHz, or mark the coupler `dead: true`."
            )
        return self


class Device(Model):
    """The calibrated parameters. In a file, the entry `all` holds what parts have in common."""

    graph: WrittenGraph = Field("complete", description=FORMS)  # type: ignore[assignment]
    g_max: Hertz = Field(50e6, ge=1e3, le=2e9)
    detuning_max: Hertz | None = Field(None, ge=1e3, le=2e9, description="By default, g_max.")
    parking_frequency: Microwave = 5.5e9
    calibrated: bool = Field(False, description="False for data-sheet values; runs then warn.")
    qubits: dict[str, Qubit]
    couplers: dict[str, Coupler]
    crosstalk: RealMatrix | None = Field(
        None, description="Volts seen on each flux line (row) per volt on each (column)."
    )

    @model_validator(mode="before")
    @classmethod
    def _share_out_all(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not isinstance(data.get("qubits"), dict):
            return data
        count = len(data["qubits"].keys() - {"all"})
        if not 2 <= count <= MAX_SETUP_QUBITS:
            raise ValueError(
                f"The device lists {count} qubits; a setup takes 2 to {MAX_SETUP_QUBITS}. "
                "List each as q1, q2, … under `qubits`."
            )
        given = data.get("graph", "complete")
        try:
            graph = Graph.parse(given.written if isinstance(given, Graph) else given, count)
        except InputError as error:
            raise LocatedError(("graph",), str(error)) from None
        couplers = _with_shared(data.get("couplers", {}), graph.coupler_names)
        return data | {
            "graph": graph.with_fixed(_fixed_pairs(graph, couplers)),
            "qubits": _with_shared(data["qubits"], graph.qubit_names),
            "couplers": couplers,
        }

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        lines = len(self.lines)
        if self.crosstalk is not None:
            if self.crosstalk.shape != (lines, lines):
                raise ValueError(
                    f"crosstalk has shape {self.crosstalk.shape}, but needs a row and a column "
                    f"for each of the {lines} flux lines."
                )
            if not np.allclose(np.diag(self.crosstalk), 1, rtol=0, atol=1e-12):
                raise ValueError("crosstalk needs ones on its diagonal. Divide each row by it.")
        for name, qubit in self.qubits.items():
            if qubit.max_frequency <= self.parking_frequency:
                raise ValueError(
                    f"{name} tops out at {show(qubit.max_frequency, 'Hz')}, so it cannot park at "
                    f"{show(self.parking_frequency, 'Hz')}. Lower parking_frequency."
                )
            if (qubit.idle_frequency or 0) > qubit.max_frequency:
                raise LocatedError(
                    ("qubits", name),
                    f"{name} tops out at {show(qubit.max_frequency, 'Hz')}, so it cannot idle at "
                    f"{show_value('idle_frequency', qubit.idle_frequency)}. Lower idle_frequency.",
                )
        for name, coupler in self.couplers.items():
            if (largest := max(map(abs, self._bounds(coupler)))) > self.g_max:
                raise LocatedError(
                    ("couplers", name),
                    f"{name} reaches {show(largest, 'Hz')}, beyond g_max = "
                    f"{show(self.g_max, 'Hz')}. Raise g_max, which bounds every coupling.",
                )
        return self

    @property
    def size(self) -> int:
        return len(self.qubits)

    @cached_property
    def lines(self) -> dict[str, FluxLine]:
        """Qubits, then the couplers that have a line: the order of every array over flux lines."""
        parts: dict[str, FluxLine] = {**self.qubits, **self.couplers}
        return {name: parts[name] for name in self.graph.flux_lines}

    @cached_property
    def reach(self) -> Reach:
        """What a step can ask of this chip."""
        alive = self.column("dead") == 0
        bounds = np.zeros((2, self.size, self.size))
        first, second = np.array(self.graph.pairs, int).reshape(-1, 2).T
        ends = [(0, 0) if each.dead else self._bounds(each) for each in self.couplers.values()]
        bounds[:, first, second] = bounds[:, second, first] = np.reshape(ends, (-1, 2)).T
        detuning = self.detuning_max or self.g_max
        bounds[:, range(self.size), range(self.size)] = [[-detuning], [detuning]]
        lower, upper = bounds * np.outer(alive, alive) / self.g_max + 0.0
        return Reach(frozen(lower), frozen(upper), frozen(alive, bool))

    @cached_property
    def idle_frequencies(self) -> FloatArray:
        """Where the qubits are driven and read out."""
        idle = (qubit.idle_frequency or self.parking_frequency for qubit in self.qubits.values())
        return frozen(list(idle))

    @cached_property
    def model(self) -> FluxModel:
        return FluxModel.of(self)

    @cached_property
    def limits(self) -> FloatArray:
        return frozen(column(self.lines.values(), "limit"))

    @cached_property
    def usable(self) -> BoolArray:
        """For each flux line, whether its part and the qubits at its ends are alive."""
        alive = column(self.lines.values(), "dead") == 0
        rows, columns = self.graph.line_elements
        return frozen(alive & alive[rows] & alive[columns], bool)

    @cached_property
    def resting_hertz(self) -> FloatArray:
        """Between programs. A dead qubit may still couple, so it is kept out of the way."""
        hertz = self.g_max * self.graph.to_lines(np.clip(0, self.reach.lower, self.reach.upper))
        hertz[: self.size] = self.idle_frequencies - self.parking_frequency
        hertz[: self.size] += DEAD_QUBIT_DETUNING * self.column("dead")
        return frozen(hertz)

    @cached_property
    def parking(self) -> FloatArray:
        """Volts on each flux line between programs."""
        return self.bias({})

    def bias(self, detunings: Mapping[int, float]) -> FloatArray:
        """Steady volts that hold some qubits off their parking frequency, every coupler off."""
        wanted = self.resting_hertz.copy()
        wanted[list(detunings)] = list(detunings.values())
        return frozen(self.model.unmix(self.model.volts_for(wanted[:, None]))[:, 0])

    def column(self, field: str) -> FloatArray:
        """One parameter of every qubit. An unlimited time reads as infinity."""
        return column(self.qubits.values(), field)

    def value(self, key: str) -> Any:
        """The value at a flat key; see `Changes`."""
        match key.split("."):
            case ["crosstalk", seen, source]:
                index = self.graph.line_index
                if self.crosstalk is None:
                    return float(seen == source)
                return float(self.crosstalk[index[seen], index[source]])
            case [line, field]:
                return getattr(self.qubits.get(line) or self.couplers[line], field)
        return getattr(self, key)

    def updated(self, changes: Changes) -> "Device":
        """A validated copy with new values."""
        data = self.model_dump(exclude={"crosstalk"})
        index = self.graph.line_index
        crosstalk = None if self.crosstalk is None else self.crosstalk.copy()
        for key, value in changes.items():
            match key.split("."):
                case ["crosstalk", seen, source]:
                    crosstalk = np.eye(len(index)) if crosstalk is None else crosstalk
                    crosstalk[index[seen], index[source]] = value
                case [line, field]:
                    data["qubits" if line in self.qubits else "couplers"][line][field] = value
                case _:
                    data[key] = value
        try:
            return Device.model_validate({"crosstalk": crosstalk} | data)
        except ValidationError as error:
            problem = explain(error, Device)
            raise InputError(f"{'.'.join(map(str, problem.at[1:]))}: {problem.message}") from None

    def _bounds(self, coupler: Coupler) -> tuple[float, float]:
        if coupler.fixed is not None:
            return coupler.fixed, coupler.fixed
        return coupler.range or (-self.g_max, self.g_max)


def show_value(key: str, value: Any, digits: int = 6) -> str:
    """A parameter with its unit. `key` is its field, or a flat key that ends in it."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, tuple | list):
        return f"[{', '.join(show_value(key, each, digits) for each in value)}]"
    return show(value, UNITS.get(key.rpartition(".")[2], ""), digits)


def _fixed_pairs(graph: Graph, couplers: Any) -> list[tuple[int, int]]:
    """From entries that are not yet validated."""

    def is_fixed(part: Any) -> bool:
        return (
            part.get("fixed") if isinstance(part, dict) else getattr(part, "fixed", None)
        ) is not None

    if not isinstance(couplers, dict):
        return []
    return [pair for pair in graph.pairs if is_fixed(couplers.get(coupler_name(*pair)))]


def _with_shared(parts: Any, names: tuple[str, ...]) -> Any:
    """Each named part in order, its own values laid over those of `all`."""
    if not isinstance(parts, dict) or not isinstance(shared := parts.get("all", {}), dict):
        return parts
    if unknown := sorted(parts.keys() - {"all", *names}, key=str):
        listed = ", ".join(names if len(names) <= 12 else (*names[:3], "…", names[-1]))
        raise ValueError(f"There is no {unknown[0]} on this chip. It has {listed or 'none'}.")
    own = {name: parts.get(name) or {} for name in names}
    return {name: shared | part if isinstance(part, dict) else part for name, part in own.items()}
