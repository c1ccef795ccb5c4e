"""Sweeps: what varies, over which values, and the step that each value gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ses_control.core.arrays import FloatArray, frozen
from ses_control.core.limits import MAX_SWEEP_POINTS
from ses_control.experiment.quantities import in_si_with_unit
from ses_control.experiment.steps import AnyStep, Duration
from ses_control.files.location import LocatedError
from ses_control.files.schema import Count, Model, Number
from ses_control.files.units import show

_DURATIONS = {"t_qc": "s", "theta": "rad"}
_WITH_A_LABS_UNITS = {"time": "s", "element": "Hz"}
_EXAMPLES = {"s": "50 ns", "Hz": "10 MHz"}
_SYMBOLS = {"K": "K", "generator": "A", "hamiltonian": "H"}


@dataclass(frozen=True, eq=False)
class Axis:
    """One direction of a sweep. The values are in SI; the unit of a plain number is empty."""

    name: str
    unit: str
    values: FloatArray
    is_random: bool = False
    """Whether the values count random draws, so that the mean over them has a meaning."""

    def label(self, index: int) -> str:
        unit = self.unit if self.unit in _EXAMPLES else ""
        return f"{self.name} = {show(self.values[index], unit, 6)}"


class StepSweep(Model):
    """Something to vary in one step."""

    step: Count | None = Field(None, description="Counted from 1. Not needed with one step.")
    vary: str

    @property
    def index(self) -> int:
        return 0 if self.step is None else self.step - 1

    def target(self) -> tuple[object, ...]:
        """Equal for two sweeps that would set the same thing."""
        return self.index, self.vary

    def check_against(self, program: Sequence[AnyStep]) -> None:
        if (self.step is None and len(program) != 1) or not 0 <= self.index < len(program):
            remedy = f"Give `step`, from 1 to {len(program)}." if program else "Add a step."
            which = "which step to vary" if self.step is None else f"a step {self.step}"
            raise LocatedError(("step",), f"The sweep cannot find {which}. {remedy}")
        step = program[self.index]
        if self.vary not in step.sweepable:
            raise LocatedError(
                ("vary",),
                f"Step {self.index + 1} has no {self.vary} to vary. Vary one of: "
                f"{', '.join(step.sweepable)}.",
            )
        self.check_step(step)

    def check_unit(self, key: str, given: str | None, wanted: str | None) -> None:
        if given == wanted:
            return
        if wanted is None:
            fault = f"{self.vary} is a plain number in step {self.index + 1}. Remove the unit"
        else:
            fault = f"step {self.index + 1} has units. Give it as in {_EXAMPLES[wanted]}"
        found = "no unit" if given is None else f"the unit {given}"
        raise LocatedError((key,), f"The sweep's {key} has {found}, but {fault}.")

    def check_step(self, step: AnyStep) -> None:
        raise NotImplementedError


class Sweep(StepSweep):
    """One number to vary in one step: over `values`, or `points` from `start` to `stop`."""

    vary: Literal["t_qc", "theta", "time", "amplitude", "element"]
    element: tuple[Count, Count] | None = Field(None, description="Row and column, from 1.")
    start: Number | None = None
    stop: Number | None = None
    points: Annotated[Count, Field(ge=2, le=MAX_SWEEP_POINTS)] | None = None
    values: Annotated[tuple[Number, ...], Field(min_length=1)] | None = None
    unit: Literal["s", "Hz"] | None = Field(None, description="Set by values such as 50 ns.")

    @model_validator(mode="before")
    @classmethod
    def _read_unit(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if hasattr(frame := data.get("values"), "columns"):  # iterated, it would give its header
            data = data | {"values": np.squeeze(np.asarray(frame)).tolist()}
        if data.get("vary") not in tuple(_WITH_A_LABS_UNITS):
            return data
        return in_si_with_unit(data, ("start", "stop", "values"))

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        spanned = [self.start is not None, self.stop is not None, self.points is not None]
        if any(spanned) if self.values else not all(spanned):
            raise LocatedError((), "A sweep takes either values, or start, stop and points.")
        if (self.vary == "element") != (self.element is not None):
            raise LocatedError((), "`vary: element` and `element: [row, column]` go together.")
        check_distinct(self.grid())
        return self

    def grid(self) -> FloatArray:
        if self.start is None or self.stop is None or self.points is None:
            return frozen(self.values or ())
        return frozen(np.linspace(self.start, self.stop, self.points))

    def check_step(self, step: AnyStep) -> None:
        if self.grid().any():
            self.check_unit("values" if self.values else "stop", self.unit, self._unit_in(step))
        size = step.matrix.shape[-1]
        if self.element and not all(1 <= number <= size for number in self.element):
            raise LocatedError(
                ("element",),
                f"There is no element {list(self.element)}. Rows and columns run from 1 to {size}.",
            )

    def target(self) -> tuple[object, ...]:
        return self.index, self.vary in _DURATIONS or self.vary, sorted(self.element or ())

    def axis(self, step: AnyStep) -> Axis:
        name: str = self.vary
        if self.element is not None:
            name = f"{_SYMBOLS[step.key]}_{self.element[0]}_{self.element[1]}"
        return Axis(name, self._unit_in(step) or _DURATIONS.get(self.vary, ""), self.grid())

    def applied(self, step: AnyStep, value: float) -> AnyStep:
        if self.vary in _DURATIONS:
            return step.model_copy(update={"t_qc": None, "theta": None, self.vary: value})
        if self.vary == "time":
            return step.model_copy(update={"time": value})
        if self.element is None:
            return step.with_matrix(step.matrix * value)
        matrix = step.matrix.copy()
        row, column = (number - 1 for number in self.element)
        matrix[row, column] = matrix[column, row] = value
        return step.with_matrix(matrix)

    def _unit_in(self, step: AnyStep) -> str | None:
        return _WITH_A_LABS_UNITS.get(self.vary) if step.in_hertz else None


class DurationSweep(Sweep):
    """A sweep of t_qc, whose values are times."""

    vary: Literal["t_qc"]
    start: Duration | None = None
    stop: Duration | None = None
    values: Annotated[tuple[Duration, ...], Field(min_length=1)] | None = None


def check_distinct(values: FloatArray) -> None:
    ordered = np.sort(values)
    if len(repeated := ordered[1:][np.diff(ordered) == 0]):
        raise LocatedError(
            ("values",),
            f"The sweep takes the value {repeated[0]:g} more than once. Give each value once, "
            "with a point for decimals.",
        )
