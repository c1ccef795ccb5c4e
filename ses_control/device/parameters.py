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
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from ses_control.core.arrays import BoolArray, FloatArray, frozen
from ses_control.core.errors import InputError
from ses_control.device import keys
from ses_control.device.blocks import column
from ses_control.device.building import build_model
from ses_control.device.changes import NoSuchValue, changed, value_at
from ses_control.device.checks import check_device
from ses_control.device.crosstalk import MATRICES, check_labels
from ses_control.device.curves import Microwave
from ses_control.device.flux_model import FluxModel
from ses_control.device.keys import UNITS, Changes, show_value
from ses_control.device.parts import Coupler, FluxLine, Qubit
from ses_control.device.sharing import share_out
from ses_control.files.explain import explain
from ses_control.files.schema import Hertz, Model, RealMatrix, Seconds
from ses_control.values.graph import FORMS, Graph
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
    """The calibrated parameters. In a file, the entry `all` holds what parts have in common.

    `g_max` bounds every coupling, and the qubits meet at `parking_frequency` for a program. The
    diagonal of `crosstalk` is 1, that of `pulse_crosstalk` each line's gain for pulses, and that of
    `readout_crosstalk` 0. `strays` may join coupler modes too, as c1_2-c2_3. `time_of_flight` runs
    from the start of the readout tones to that of their integration.
    """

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
        return share_out(data)

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        check_device(self)
        check_labels(self, (info.context or {}).get("lines", {}))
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
    def always_couples(self) -> bool:
        """Whether some coupler cannot be turned off, so that no step can be slowed down."""
        return bool(self.reach.rest.any())

    @property
    def has_modes(self) -> bool:
        """Whether some couplers are oscillators of their own."""
        return bool(self.model.hamiltonian.modes > self.size)

    @cached_property
    def reach(self) -> Reach:
        """What a step can ask of this chip."""
        alive = self.column("dead") == 0
        bounds = np.zeros((2, self.size, self.size))
        first, second = np.array(self.graph.pairs, int).reshape(-1, 2).T
        ends = [(0, 0) if each.dead else each.bounds(self.g_max) for each in self.couplers.values()]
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
        hertz = np.r_[self.idle_frequencies - self.parking_frequency, self._nearest_off]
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
        return value_at(self, key)

    def flat(self) -> dict[str, Any]:
        """The values of the parts and of the whole chip, by their deepest keys, but no matrices."""
        data = self.model_dump(mode="json", exclude=set(MATRICES))
        named = data.pop("qubits") | data.pop("couplers") | data
        return dict(leaf for name, value in named.items() for leaf in keys.leaves(name, value))

    def updated(self, changes: Changes) -> "Device":
        """A validated copy with new values."""
        try:
            return Device.model_validate(changed(self, changes))
        except KeyError as error:
            raise NoSuchValue(*error.args) from None
        except ValidationError as error:
            problem = explain(error, Device)
            where = ".".join(map(str, problem.at[1:]))
            raise InputError(f"{where}: {problem.message}" if where else problem.message) from None

    @cached_property
    def _nearest_off(self) -> FloatArray:
        """The g at which each coupler with a line rests."""
        ranges = (each.range for each in self.couplers.values() if each.fixed is None)
        return np.array([0.0 if ends is None else np.clip(0, *ends) for ends in ranges])

    def _steady(self, hertz: FloatArray) -> FloatArray:
        return frozen(self.model.unmix(self.model.volts_for(hertz[:, None]))[:, 0])
