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
from ses_control.device import keys
from ses_control.device.building import build_model
from ses_control.device.crosstalk import MATRICES, check_matrices, index_of, written_out
from ses_control.device.curves import Microwave
from ses_control.device.flux_model import FluxModel
from ses_control.device.keys import UNITS, Changes, show_value
from ses_control.device.kinds import column
from ses_control.device.mode import Mode
from ses_control.device.parts import Coupler, FluxLine, Qubit
from ses_control.files.explain import explain
from ses_control.files.location import LocatedError
from ses_control.files.schema import Hertz, Model, RealMatrix, Seconds
from ses_control.files.units import show
from ses_control.values.graph import FORMS, Graph, coupler_name
from ses_control.values.reach import Reach

__all__ = ["UNITS", "Changes", "Coupler", "Device", "FluxLine", "Qubit", "show_value"]

DEAD_QUBIT_DETUNING = -350e6

# The Device builds its Graph, which needs the qubits and the fixed couplers too.
WrittenGraph = Annotated[
    Graph,
    PlainValidator(lambda graph: graph),
    PlainSerializer(lambda graph: graph.written),
    WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}}),
]


class Device(Model):
    """The calibrated parameters. In a file, the entry `all` holds what parts have in common."""

    graph: WrittenGraph = Field("complete", description=FORMS)  # type: ignore[assignment]
    g_max: Hertz = Field(50e6, ge=1e3, le=2e9)
    detuning_max: Hertz | None = Field(None, ge=0, le=2e9, description="By default, g_max.")
    parking_frequency: Microwave = 5.5e9
    calibrated: bool = Field(False, description="False for data-sheet values; runs then warn.")
    qubits: dict[str, Qubit]
    couplers: dict[str, Coupler]
    crosstalk: RealMatrix | None = Field(
        None, description="Volts seen on each flux line (row) per volt on each (column)."
    )
    pulse_crosstalk: RealMatrix | None = Field(
        None, description="The same for swings from idle; by default, crosstalk."
    )
    readout_crosstalk: RealMatrix | None = Field(
        None,
        description="Added chance that a qubit (row) reads 1 when another (column) is excited.",
    )
    strays: dict[str, Hertz] = Field({}, description="Couplings that no line sets, as q1-q5.")
    time_of_flight: Seconds = Field(0.0, ge=0, le=1e-4, description="Of the readout tones.")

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
        check_matrices(self)
        self._check_strays()
        if 0 < (self.detuning_max or 0) < 1e3:
            raise LocatedError(("detuning_max",), "detuning_max needs a unit, as in 100 MHz.")
        for name, qubit in self.qubits.items():
            if qubit.top_frequency <= self.parking_frequency:
                raise ValueError(
                    f"{name} tops out at {show(qubit.top_frequency, 'Hz')}, so it cannot park at "
                    f"{show(self.parking_frequency, 'Hz')}. Lower parking_frequency."
                )
            if (qubit.idle_frequency or 0) > qubit.top_frequency:
                raise LocatedError(
                    ("qubits", name),
                    f"{name} tops out at {show(qubit.top_frequency, 'Hz')}, so it cannot idle at "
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
    def lines(self) -> dict[str, Qubit | Coupler]:
        """Qubits, then the couplers that have a line: the order of every array over flux lines."""
        parts: dict[str, Qubit | Coupler] = {**self.qubits, **self.couplers}
        return {name: parts[name] for name in self.graph.flux_lines}

    @cached_property
    def reach(self) -> Reach:
        """What a step can ask of this chip."""
        alive = self.column("dead") == 0
        bounds = np.zeros((2, self.size, self.size))
        first, second = np.array(self.graph.pairs, int).reshape(-1, 2).T
        ends = [(0, 0) if each.dead else self._bounds(each) for each in self.couplers.values()]
        bounds[:, first, second] = bounds[:, second, first] = np.reshape(ends, (-1, 2)).T
        detuning = self.g_max if self.detuning_max is None else self.detuning_max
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
        return build_model(self)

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
        """The effective detunings and couplings between programs."""
        return self.hertz_for_bias({})

    @cached_property
    def parking(self) -> FloatArray:
        """Volts on each flux line between programs."""
        return self._steady(self.resting_hertz)

    def bias(self, detunings: Mapping[int, float]) -> FloatArray:
        """Steady volts that hold some qubits off their parking frequency, every coupler off."""
        return self._steady(self.hertz_for_bias(detunings))

    def hertz_for_bias(self, detunings: Mapping[int, float]) -> FloatArray:
        """What `bias` asks of the model, so that a drive finds each qubit where it is wanted.

        The other qubits idle. A dead one may still couple, so it is kept out of the way.
        """
        hertz = self.g_max * self.graph.to_lines(np.clip(0, self.reach.lower, self.reach.upper))
        hertz[: self.size] = self.idle_frequencies - self.parking_frequency
        hertz[: self.size] += DEAD_QUBIT_DETUNING * self.column("dead")
        hertz[list(detunings)] = list(detunings.values())
        if self.graph.fixed or self.strays or hertz[self.size :].any():
            hertz = self.model.undressed(hertz)
        return frozen(hertz)

    def column(self, field: str) -> FloatArray:
        """One parameter of every qubit. An unlimited time reads as infinity."""
        return column(self.qubits.values(), field)

    def value(self, key: str) -> Any:
        """The value at a flat key, as numbers, lists and dicts; see `Changes`."""
        match key.split("."):
            case [name, seen, source] if name in MATRICES:
                index = index_of(self, name)
                matrix = written_out(vars(self), name, len(index))
                return float(matrix[index[seen], index[source]])
            case ["strays", pair]:
                return self.strays.get(pair, 0.0)
            case [part, field, *path]:
                own = vars(self.qubits.get(part) or self.couplers[part])
                return keys.find(keys.plain(own[field]), path)
        return vars(self)[key]

    def flat(self) -> dict[str, Any]:
        """The values of the parts and of the whole chip, by their deepest keys, but no matrices."""
        data = self.model_dump(mode="json", exclude=set(MATRICES))
        named = data.pop("qubits") | data.pop("couplers") | data
        return dict(leaf for name, value in named.items() for leaf in keys.leaves(name, value))

    def updated(self, changes: Changes) -> "Device":
        """A validated copy with new values."""
        data = self.model_dump(mode="json", exclude=set(MATRICES))
        data |= {name: getattr(self, name) for name in MATRICES}
        copied = set()
        # The pulses' matrix may start as a copy of the steady one, so that goes first.
        for key in sorted(changes, key=lambda key: key.startswith("pulse_crosstalk")):
            match key.split("."):
                case [name, seen, source] if name in MATRICES:
                    index = index_of(self, name)
                    if name not in copied:
                        data[name] = np.array(written_out(data, name, len(index)), float)
                        copied.add(name)
                    data[name][index[seen], index[source]] = changes[key]
                case [part, _, *_] as path if part != "strays":
                    keys.put(
                        data["qubits" if part in self.qubits else "couplers"], path, changes[key]
                    )
                case [name] if name in MATRICES:
                    data[name] = changes[key]
                    copied.discard(name)
                case path:
                    keys.put(data, path, changes[key])
        try:
            return Device.model_validate(data)
        except ValidationError as error:
            problem = explain(error, Device)
            where = ".".join(map(str, problem.at[1:]))
            raise InputError(f"{where}: {problem.message}" if where else problem.message) from None

    def _steady(self, hertz: FloatArray) -> FloatArray:
        return frozen(self.model.unmix(self.model.volts_for(hertz[:, None]))[:, 0])

    def _check_strays(self) -> None:
        if not self.strays:
            return
        modes = [name for name, part in self.lines.items() if isinstance(part.curve, Mode)]
        names, taken = {*self.qubits, *modes}, set()
        for first, second in self.graph.pairs:
            ends = self.graph.qubit_names[first], self.graph.qubit_names[second]
            own = coupler_name(first, second)
            taken |= {frozenset(ends), *(frozenset((end, own)) for end in ends)}
        for key in self.strays:
            pair = frozenset(key.split("-"))
            if key.count("-") != 1 or len(pair & names) != 2:
                fault = "must name two qubits or coupler modes, as in q1-q5 or c1_2-c2_3"
            elif pair in taken:
                fault = "is set already, by a coupler or another stray. Remove it"
            else:
                taken.add(pair)
                continue
            raise LocatedError(("strays", key), f"The stray coupling {key} {fault}.")

    def _bounds(self, coupler: Coupler) -> tuple[float, float]:
        if coupler.fixed is not None:
            return coupler.fixed, coupler.fixed
        return coupler.range or (-self.g_max, self.g_max)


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
