"""The Experiment, which mirrors the experiment file."""

import dataclasses
import itertools
import math
import statistics
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationError, model_validator

from ses_control.compiler import Method
from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_QUBITS, MAX_SHOTS, MAX_SWEEP_POINTS
from ses_control.experiment.initial import Density, Initial, Mixture
from ses_control.experiment.origin import Origin
from ses_control.experiment.steps import AnyStep, Steps
from ses_control.experiment.sweep import Axis, Sweeps, axes_of
from ses_control.files.explain import explain
from ses_control.files.location import LocatedError, Location
from ses_control.files.schema import ComplexMatrix, Count, Model
from ses_control.values.program import Program


class Experiment(Model):
    """What to prepare, play and measure. Its keys are those of the experiment file."""

    format: Literal[1] = 1
    qubits: Annotated[Count, Field(ge=2, le=MAX_QUBITS)] | None = Field(
        None, description="Needed only where neither a matrix nor a setup gives it."
    )
    initial: Initial = Field(1, description="A qubit's number, amplitudes, or a mixed state.")
    program: Steps = Field((), description="Steps in time order.")
    observable: ComplexMatrix | None = Field(None, description="Hermitian; measured at the end.")
    method: Method = Field("auto", description="How states and unitaries are compiled.")
    shots: Count = Field(10_000, ge=1, le=MAX_SHOTS, description="At each point of a sweep.")
    sweep: Sweeps = Field((), description="One or two; the last varies fastest.")
    keep_iq: bool = Field(False, description="Store the IQ points of every shot.")

    _origin: Origin = PrivateAttr(default_factory=Origin)

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            problem = explain(error, Experiment)
            raise Origin().error(problem.at, problem.message) from None

    # Or pydantic would validate through __init__, and lose the folder that paths are relative to.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> Self:
        try:
            return super().model_validate(obj, **options)
        except ValidationError as error:
            raise explain(error, cls) from None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Experiment) and self.model_dump() == other.model_dump()

    @property
    def size(self) -> int | None:
        """The number of qubits, or None if only a setup can tell."""
        return next((size for _, size in self._sizes()), None)

    @property
    def axes(self) -> tuple[Axis, ...]:
        return axes_of(self.sweep, self.program)

    def points(self) -> Iterator["Experiment"]:
        """Each point of the sweep as an experiment without one; the last axis varies fastest."""
        axes = self.axes
        for indices in itertools.product(*(range(len(axis.values)) for axis in axes)):
            yield self._point(axes, indices) if axes else self

    def replace(self, **keys: Any) -> "Experiment":
        """A validated copy with new values, as in `experiment.replace(shots=100)`."""
        copy = Experiment(**dict(self) | keys)
        if keys.keys() <= {"method", "shots", "keep_iq"}:  # the file's lines still apply
            copy._origin = self._origin
        return copy

    def error(self, at: Location, message: str) -> InputError:
        """An error that names the file and line of a key, if there is a file."""
        return self._origin.error(at, message)

    def _corners(self) -> Iterator["Experiment"]:
        """The points at which each axis is at its least or greatest."""
        axes = self.axes
        ends = [sorted({int(axis.values.argmin()), int(axis.values.argmax())}) for axis in axes]
        return (self._point(axes, indices) for indices in itertools.product(*ends) if axes)

    def _point(self, axes: tuple[Axis, ...], indices: tuple[int, ...]) -> "Experiment":
        program = list(self.program)
        swept: dict[Location, tuple[int, str]] = {}
        # An amplitude scales a swept element too, so it is applied last.
        for number in sorted(range(len(axes)), key=lambda n: self.sweep[n].vary == "amplitude"):
            sweep, axis, index = self.sweep[number], axes[number], indices[number]
            program[sweep.index] = sweep.applied(program[sweep.index], float(axis.values[index]))
            first, labels = swept.get(at := ("program", sweep.index), (number, ""))
            swept[at] = first, f"{labels}, {axis.label(index)}".lstrip(", ")
        point = self.model_copy(update={"program": tuple(program), "sweep": ()})
        point._origin = dataclasses.replace(self._origin, swept=swept)
        return point

    def _sizes(self) -> Iterator[tuple[Location, int]]:
        """Everything that gives the number of qubits."""
        if self.qubits is not None:
            yield ("qubits",), self.qubits
        if isinstance(self.initial, np.ndarray):
            yield ("initial",), len(self.initial)
        elif isinstance(self.initial, Density):
            yield ("initial", "density"), len(self.initial.density)
        elif isinstance(self.initial, Mixture):
            for number, member in enumerate(self.initial.mixture):
                yield from _step_sizes(("initial", "mixture", number, "program"), member.program)
        yield from _step_sizes(("program",), self.program)
        if self.observable is not None:
            yield ("observable",), len(self.observable)

    def _check_size(self, size: int, source: str) -> None:
        for at, found in self._sizes():
            if found != size:
                raise LocatedError(
                    at,
                    f"{_subject(at)} is for {found} qubits, but {source} is for {size}. "
                    "Make them agree.",
                )
        pulsed: dict[Location, Any] = {("initial",): self.initial}
        if isinstance(self.initial, Mixture):
            members = enumerate(self.initial.mixture)
            pulsed = {("initial", "mixture", i, "qubit"): member.qubit for i, member in members}
        for at, qubit in pulsed.items():
            if isinstance(qubit, int) and not 1 <= qubit <= size:
                last = f" to {size}" if self.size or size < MAX_QUBITS else ""
                raise LocatedError(at, f"There is no qubit {qubit}. Give a number from 1{last}.")

    @model_validator(mode="before")
    @classmethod
    def _size_of_empty_program(cls, data: Any) -> Any:
        program = data.get("program") if isinstance(data, dict) else None
        if isinstance(program, Program) and not program.steps:
            return {"qubits": program.qubits} | data
        return data

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        sizes = dict(self._sizes()) or {("qubits",): MAX_QUBITS}
        # The size that most parts have is taken as meant, so that the odd one gets the blame.
        size = self.qubits or statistics.mode(sizes.values())
        at = next(at for at in sizes if sizes[at] == size)
        if not 2 <= size <= MAX_QUBITS:
            raise LocatedError(
                at, f"{at[-1]} is of size {size}. Give one for 2 to {MAX_QUBITS} qubits."
            )
        self._check_size(size, _subject(at))
        return self

    @model_validator(mode="after")
    def _sweeps_fit(self) -> Self:
        if len(self.sweep) > 2:
            raise LocatedError(("sweep", 2), f"There are {len(self.sweep)} sweeps. Keep 1 or 2.")
        for number, sweep in enumerate(self.sweep):
            try:
                sweep.check_against(self.program)
            except LocatedError as error:
                raise LocatedError(("sweep", number, *error.at), error.message) from None
        if len(self.sweep) == 2 and self.sweep[0].target() == self.sweep[1].target():
            raise LocatedError(("sweep", 1), "Both sweeps set the same thing. Keep one.")
        if (points := math.prod(len(axis.values) for axis in self.axes)) > MAX_SWEEP_POINTS:
            raise LocatedError(
                ("sweep",),
                f"The sweep has {points:,} points; the limit is {MAX_SWEEP_POINTS:,}. Use fewer.",
            )
        return self


def _subject(at: Location) -> str:
    if len(at) > 2 and isinstance(index := at[-2], int):
        return f"{at[-1]} of step {index + 1}"
    return "the key `qubits`" if at == ("qubits",) else str(at[-1])


def _step_sizes(at: Location, steps: tuple[AnyStep, ...]) -> Iterator[tuple[Location, int]]:
    for index, step in enumerate(steps):
        yield (*at, index, step.key), step.matrix.shape[-1]
