"""The Experiment, which mirrors the experiment file."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ses_control.compiler import Method
from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_QUBITS, MAX_SHOTS
from ses_control.experiment.ensembles import InitialSweep
from ses_control.experiment.initial import Density, Initial, Mixture
from ses_control.experiment.origin import Origin
from ses_control.experiment.qubit_names import Named, QubitNumber
from ses_control.experiment.settling import (
    open_doubt,
    settled,
    sure_size,
    warn_of_numbers_like_bits,
)
from ses_control.experiment.sizes import check_sizes, matrix_size, pulsed
from ses_control.experiment.step_list import Steps
from ses_control.experiment.sweep import Axis
from ses_control.experiment.sweeps import Sweeps, axes_of, check_sweeps, point_of
from ses_control.files.explain import explain
from ses_control.files.headings import QubitOrder
from ses_control.files.location import LocatedError, Location
from ses_control.files.schema import ComplexMatrix, Count, Model
from ses_control.values.program import Program

Measure = Literal["occupations", "amplitudes", "unitary", "spectrum"]


class Experiment(Model):
    """What to prepare, play and measure. Its keys are those of the experiment file."""

    format: Literal[1] = 1
    qubits: Annotated[Count, Field(ge=2, le=MAX_QUBITS)] | None = Field(
        None, description="Of the chip. Needed only where neither a matrix nor a setup gives it."
    )
    use: Annotated[tuple[QubitNumber, ...], Field(min_length=2)] | None = Field(
        None, description="The chip's qubits that the matrices stand for, in that order."
    )
    initial: Initial = Field(
        1, description="A qubit as 3, q3 or the bitstring 001; amplitudes; or a mixed state."
    )
    program: Steps = Field((), description="Steps in time order.")
    observable: ComplexMatrix | None = Field(None, description="Hermitian; measured at the end.")
    measure: Measure = Field("occupations", description="What the run finds out.")
    method: Method = Field("auto", description="How states and unitaries are compiled.")
    shots: Count = Field(10_000, ge=1, le=MAX_SHOTS, description="At each point of a sweep.")
    sweep: Sweeps = Field((), description="One or two; the last varies fastest.")
    keep_iq: bool = Field(False, description="Store the IQ points of every shot.")

    _origin: Origin = PrivateAttr(default_factory=Origin)

    def __init__(self, /, **keys: Any) -> None:
        self._fill(keys, {})

    # Or pydantic would validate through __init__, and lose the folder that paths are relative to.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> Self:
        options["context"] = dict(options.get("context") or {})
        try:
            return super().model_validate(obj, **options)
        except ValidationError as error:
            raise explain(error, cls) from None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Experiment) and self.model_dump() == other.model_dump()

    @property
    def size(self) -> int | None:
        """The number of qubits of the smallest chip for it, or None if only a setup can tell."""
        return self.qubits or (max(self.use) if self.use else sure_size(self))

    @property
    def axes(self) -> tuple[Axis, ...]:
        if not self.sweep:
            return ()
        size = self.size or matrix_size(self) or 0
        return axes_of(self.sweep, self.program, self.use or range(1, size + 1))

    def points(self) -> Iterator["Experiment"]:
        """Each point of the sweep as an experiment without one; the last axis varies fastest."""
        axes = self.axes
        for indices in itertools.product(*(range(len(axis.values)) for axis in axes)):
            yield self._point(axes, indices) if axes else self

    def replace(self, **keys: Any) -> "Experiment":
        """A validated copy with new values, as in `experiment.replace(shots=100)`."""
        copy = Experiment.__new__(Experiment)
        kept = {key: getattr(self, key) for key in self.model_fields_set}
        copy._fill(kept | keys, {"doubts": list(self._origin.doubts)})
        if keys.keys() <= {"method", "shots", "keep_iq"}:  # the file's lines still apply
            copy._origin = self._origin
        return copy

    def error(self, at: Location, message: str) -> InputError:
        """An error that names the file and line of a key, if there is a file."""
        return self._origin.error(at, message)

    def for_chip(self, size: int) -> "Experiment":
        """With whatever the file left to the number of qubits, such as `initial: 100`, settled."""
        if self.qubits or sure_size(self):
            return self
        try:
            changes = settled(self, size)
        except LocatedError as error:
            raise self.error(error.at, error.message) from None
        unsure = self.size is None and open_doubt(self)
        if not unsure and [*pulsed(self)] == [*pulsed(self.model_copy(update=changes))]:
            return self
        return self.model_copy(update=changes | {"qubits": size})

    def _fill(self, keys: dict[str, Any], context: dict[str, Any]) -> None:
        try:
            self.__pydantic_validator__.validate_python(keys, self_instance=self, context=context)
        except ValidationError as error:
            problem = explain(error, Experiment)
            raise Origin().error(problem.at, problem.message) from None

    def _corners(self) -> Iterator["Experiment"]:
        """The points at which each axis is at its least or greatest."""
        axes = self.axes
        ends = [sorted({int(axis.values.argmin()), int(axis.values.argmax())}) for axis in axes]
        return (self._point(axes, indices) for indices in itertools.product(*ends) if axes)

    def _point(self, axes: tuple[Axis, ...], indices: tuple[int, ...]) -> "Experiment":
        changes, swept = point_of(self.sweep, self.program, axes, indices)
        point = self.model_copy(update=changes | {"sweep": ()})
        point._origin = dataclasses.replace(self._origin, swept=swept)
        return point

    @model_validator(mode="before")
    @classmethod
    def _prepare(cls, data: Any, info: ValidationInfo) -> Any:
        if info.context is not None:
            info.context["order"] = QubitOrder()
        program = data.get("program") if isinstance(data, dict) else None
        if isinstance(program, Program) and not program.steps and not data.get("use"):
            return {"qubits": program.qubits} | data
        return data

    @field_validator("use")
    @classmethod
    def _order_matrices(cls, use: tuple[int, ...] | None, info: ValidationInfo) -> Any:
        for index, number in enumerate(use or ()):
            if use and number in use[:index]:
                raise LocatedError((index,), f"use lists qubit {number} twice. Remove one.")
        if info.context is not None:
            info.context["order"].qubits = use
        return use

    @model_validator(mode="after")
    def _parts_agree(self, info: ValidationInfo) -> Self:
        # Two defaults follow from other keys, and are filled in before anyone sees the model.
        if self.use is None and info.context and (labels := info.context["order"].qubits):
            self.__dict__["use"] = labels
            self.model_fields_set.add("use")
        if self.use and "initial" not in self.model_fields_set:
            self.__dict__["initial"] = Named(self.use[0])
        if doubts := (info.context or {}).get("doubts"):
            self._origin = Origin(doubts=doubts)
        if "folder" in (info.context or {}):
            warn_of_numbers_like_bits(self)
        changes = settled(self)
        self.__dict__.update(changes)
        self.model_fields_set.update(changes.keys() & {"qubits"})
        check_sizes(self)
        check_sweeps(self)
        self._check_measure()
        return self

    def _check_measure(self) -> None:
        at, asked = ("measure",), f"measure: {self.measure}"
        if self.measure != "occupations" and self.observable is not None:
            raise LocatedError(at, f"An observable takes occupations, not {asked}. Remove one.")
        if self.measure == "amplitudes" and isinstance(self.initial, Density | Mixture):
            raise LocatedError(at, "A mixed state has no amplitudes. Start from a pure one.")
        if self.measure == "spectrum" and not self.program:
            raise LocatedError(at, f"{asked} needs a step to take the spectrum of. Add one.")
        if self.measure in ("unitary", "spectrum") and any(
            isinstance(sweep, InitialSweep) for sweep in self.sweep
        ):
            raise LocatedError(at, f"{asked} chooses its own starts. Remove `vary: initial`.")
