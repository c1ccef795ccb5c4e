"""Sweeps: what varies, over which values, and the step that each value gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from ses_control.core.arrays import FloatArray, frozen
from ses_control.core.limits import MAX_SWEEP_POINTS
from ses_control.experiment.steps import AnyStep, Duration
from ses_control.files.location import LocatedError
from ses_control.files.schema import Count, Model, Number
from ses_control.files.units import show

_UNITS = {"t_qc": "s", "theta": "rad"}
_SYMBOLS = {"K": "K", "generator": "A", "hamiltonian": "H"}


@dataclass(frozen=True, eq=False)
class Axis:
    """One direction of a sweep. The values are in SI; the unit of a plain number is empty."""

    name: str
    unit: str
    values: FloatArray

    def label(self, index: int) -> str:
        return f"{self.name} = {show(self.values[index], 's' if self.unit == 's' else '', 6)}"


class Sweep(Model):
    """One thing to vary in one step: over `values`, or `points` from `start` to `stop`."""

    step: Count | None = Field(None, description="Counted from 1. Not needed with one step.")
    vary: Literal["t_qc", "theta", "time", "amplitude", "element"]
    element: tuple[Count, Count] | None = Field(None, description="Row and column, from 1.")
    start: Number | None = None
    stop: Number | None = None
    points: Annotated[Count, Field(ge=2, le=MAX_SWEEP_POINTS)] | None = None
    values: Annotated[tuple[Number, ...], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        spanned = [self.start is not None, self.stop is not None, self.points is not None]
        if any(spanned) if self.values else not all(spanned):
            raise LocatedError((), "A sweep takes either values, or start, stop and points.")
        if (self.vary == "element") != (self.element is not None):
            raise LocatedError((), "`vary: element` and `element: [row, column]` go together.")
        ordered = np.sort(self.grid())
        if len(repeated := ordered[1:][np.diff(ordered) == 0]):
            raise LocatedError(
                ("values",),
                f"The sweep takes the value {repeated[0]:g} more than once. Give each value once, "
                "with a point for decimals.",
            )
        return self

    @property
    def index(self) -> int:
        return 0 if self.step is None else self.step - 1

    def grid(self) -> FloatArray:
        if self.start is None or self.stop is None or self.points is None:
            return frozen(self.values or ())
        return frozen(np.linspace(self.start, self.stop, self.points))

    def check_against(self, program: Sequence[AnyStep]) -> None:
        if (self.step is None and len(program) != 1) or not 0 <= self.index < len(program):
            remedy = f"Give `step`, from 1 to {len(program)}." if program else "Add a step."
            which = "which step to vary" if self.step is None else f"a step {self.step}"
            raise LocatedError(("step",), f"The sweep cannot find {which}. {remedy}")
        step = program[self.index]
        if self.vary not in step.sweepable:
            choices = ", ".join(step.sweepable)
            remedy = f"Vary one of: {choices}." if choices else "Give it as a hamiltonian."
            raise LocatedError(
                ("vary",), f"Step {self.index + 1} has no {self.vary} to vary. {remedy}"
            )
        size = step.matrix.shape[-1]
        if self.element and not all(1 <= number <= size for number in self.element):
            raise LocatedError(
                ("element",),
                f"There is no element {list(self.element)}. Rows and columns run from 1 to {size}.",
            )

    def target(self) -> tuple[object, ...]:
        """Equal for two sweeps that would set the same thing."""
        return self.index, self.vary in _UNITS or self.vary, sorted(self.element or ())

    def name(self, step: AnyStep) -> str:
        if self.element is None:
            return self.vary
        return f"{_SYMBOLS[step.key]}_{self.element[0]}_{self.element[1]}"

    def applied(self, step: AnyStep, value: float) -> AnyStep:
        if self.vary in _UNITS:
            return step.model_copy(update={"t_qc": None, "theta": None, self.vary: value})
        if self.vary == "time":
            return step.model_copy(update={"time": value})
        if self.element is None:
            matrix = step.matrix * value
        else:
            matrix = step.matrix.copy()
            row, column = (number - 1 for number in self.element)
            matrix[row, column] = matrix[column, row] = value
        return step.model_copy(update={step.key: frozen(matrix, matrix.dtype)})


class DurationSweep(Sweep):
    """A sweep of t_qc, whose values are times."""

    vary: Literal["t_qc"]
    start: Duration | None = None
    stop: Duration | None = None
    values: Annotated[tuple[Duration, ...], Field(min_length=1)] | None = None


def axes_of(sweeps: Sequence[Sweep], program: Sequence[AnyStep]) -> tuple[Axis, ...]:
    names = [sweep.name(program[sweep.index]) for sweep in sweeps]
    if len(set(names)) < len(names):
        names = [f"{name}_step{sweep.index + 1}" for name, sweep in zip(names, sweeps, strict=True)]
    return tuple(
        Axis(name, _UNITS.get(sweep.vary, ""), sweep.grid())
        for name, sweep in zip(names, sweeps, strict=True)
    )


def _kind(sweep: Any) -> str:
    vary = sweep.get("vary") if isinstance(sweep, dict) else getattr(sweep, "vary", None)
    return "DurationSweep" if str(vary).lower() == "t_qc" else "Sweep"


def _listed(sweeps: Any) -> Any:
    return () if sweeps is None else [sweeps] if isinstance(sweeps, dict) else sweeps


_TaggedSweep = Annotated[
    Annotated[DurationSweep, Tag("DurationSweep")] | Annotated[Sweep, Tag("Sweep")],
    Discriminator(_kind),
]
Sweeps = Annotated[tuple[_TaggedSweep, ...], BeforeValidator(_listed)]
