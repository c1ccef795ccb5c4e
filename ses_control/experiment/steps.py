"""The entries of an experiment's `program`. The key that holds the matrix tells their kind."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    PlainValidator,
    Tag,
    model_validator,
)

from ses_control.core.arrays import FloatArray
from ses_control.core.errors import InputError
from ses_control.core.limits import MAX_DURATION
from ses_control.experiment.sampling import sample_function
from ses_control.files.explain import unknown_key
from ses_control.files.location import LocatedError
from ses_control.files.matrix import ArrayReader
from ses_control.files.schema import (
    AS_LISTS,
    ComplexMatrix,
    Model,
    Number,
    RealMatrix,
    Seconds,
    array_schema,
)
from ses_control.files.units import quote, split_quantity
from ses_control.values.program import Program, Step

Duration = Annotated[Seconds, Field(ge=0, le=MAX_DURATION)]


def _without_unit(time: Any) -> Any:
    if isinstance(time, str) and (parts := split_quantity(time)) and parts[1]:
        raise InputError(
            f"{quote(time)} has a unit, but H has none: the step is exp(−iHt) with ħ = 1. Give a "
            "plain number. For a duration on the chip, use K with t_qc."
        )
    return time


_Time = Annotated[Number, BeforeValidator(_without_unit)]
_RealMatrices = Annotated[
    FloatArray, PlainValidator(ArrayReader(3, real=True).read), AS_LISTS, array_schema(3)
]


class _Entry(Model):
    key: ClassVar[str]
    """The field that holds the matrix."""
    sweepable: ClassVar[tuple[str, ...]] = ()

    @property
    def matrix(self) -> Any:
        return getattr(self, self.key)


class KStep(_Entry):
    """exp(−iθK), played as given."""

    key = "K"
    sweepable = ("t_qc", "theta", "amplitude", "element")

    K: RealMatrix = Field(description="Real and symmetric, in units of g_max, within ±1.")
    t_qc: Duration | None = Field(None, description="Its duration, such as 3.45 ns.")
    theta: Annotated[Number, Field(ge=0)] | None = Field(None, description="2π·g_max·t_qc.")
    slice: bool = Field(False, description="Played square, joined to neighbouring slices.")

    @classmethod
    def of(cls, step: Step) -> "KStep":
        return cls.model_construct(K=step.K, theta=step.theta, slice=step.is_slice)

    @model_validator(mode="after")
    def _has_one_length(self) -> Self:
        if self.t_qc is None and self.theta is None:
            raise LocatedError((), "K has no duration. Add one, as in t_qc: 3.45 ns or theta: 1.1.")
        if self.t_qc is not None and self.theta is not None:
            raise LocatedError(("theta",), "Both t_qc and theta give the duration. Keep one.")
        return self


class GeneratorStep(_Entry):
    """exp(−iA), in one step."""

    key = "generator"
    sweepable = ("amplitude", "element")

    generator: RealMatrix = Field(description="A, real and symmetric.")


class UnitaryStep(_Entry):
    """Any unitary, up to a global phase."""

    key = "unitary"

    unitary: ComplexMatrix


class HamiltonianStep(_Entry):
    """exp(−iHt), with ħ = 1."""

    key = "hamiltonian"
    sweepable = ("time", "amplitude", "element")

    hamiltonian: ComplexMatrix = Field(description="H, Hermitian.")
    time: _Time = Field(description="A plain number, in the inverse of H's unit.")


class TimeDependentStep(_Entry):
    """Evolution under H(t), which runs straight from each matrix to the next, with ħ = 1."""

    key = "hamiltonian"
    sweepable = ("amplitude",)

    hamiltonian: _RealMatrices = Field(description="A real symmetric matrix for each time.")
    times: tuple[_Time, ...] = Field(min_length=2, description="Plain numbers, rising.")

    @model_validator(mode="before")
    @classmethod
    def _sample_a_function(cls, data: Any) -> Any:
        if isinstance(data, dict) and callable(data["hamiltonian"]):
            times, matrices = sample_function(data["hamiltonian"], data["times"])
            return data | {"hamiltonian": matrices, "times": times}
        return data

    @model_validator(mode="after")
    def _times_fit(self) -> Self:
        if len(self.times) != len(self.hamiltonian):
            raise LocatedError(
                ("times",),
                f"There are {len(self.times)} times for {len(self.hamiltonian)} matrices. "
                "Give one time for each.",
            )
        return self


_KINDS = (KStep, GeneratorStep, UnitaryStep, HamiltonianStep, TimeDependentStep)
_BY_KEY = {kind.key: kind for kind in _KINDS[:-1]}


def _kind(entry: Any) -> str:
    if isinstance(entry, _Entry):
        return type(entry).__name__
    if not isinstance(entry, dict):
        raise LocatedError(
            (), f"A step is {quote(entry)}. Write it as in {{K: MATRIX, t_qc: 3.45 ns}}."
        )
    keys = [key for key in entry if key in _BY_KEY]
    if len(keys) > 1:
        raise LocatedError(
            (keys[1],), f"One step has both {keys[0]} and {keys[1]}. Start each step with `- `."
        )
    if not keys:
        known = dict.fromkeys(field for kind in _KINDS for field in kind.model_fields)
        for key in entry.keys() - known:
            raise LocatedError((str(key),), unknown_key(key, known))
        raise LocatedError((), f"A step has no matrix. Give one of: {', '.join(_BY_KEY)}.")
    varies = keys == ["hamiltonian"] and ("times" in entry or callable(entry["hamiltonian"]))
    return (TimeDependentStep if varies else _BY_KEY[keys[0]]).__name__


def _with_known_kind(entry: Any) -> Any:
    if _kind(entry) == TimeDependentStep.__name__ and isinstance(entry, dict):
        return {"times": ()} | entry
    return entry


def _spread(program: Any) -> Any:
    """A `Program` or a `Step`, alone or in the list, as K steps."""
    parts = [program] if isinstance(program, Program | Step) else program
    if not isinstance(parts, list | tuple):
        return () if parts is None else parts
    steps = (step for part in parts for step in (part.steps if type(part) is Program else [part]))
    return [KStep.of(step) if isinstance(step, Step) else step for step in steps]


AnyStep = KStep | GeneratorStep | UnitaryStep | HamiltonianStep | TimeDependentStep
_TaggedStep = Annotated[
    Annotated[KStep, Tag("KStep")]
    | Annotated[GeneratorStep, Tag("GeneratorStep")]
    | Annotated[UnitaryStep, Tag("UnitaryStep")]
    | Annotated[HamiltonianStep, Tag("HamiltonianStep")]
    | Annotated[TimeDependentStep, Tag("TimeDependentStep")],
    Discriminator(_kind),
    BeforeValidator(_with_known_kind),
]
Steps = Annotated[tuple[_TaggedStep, ...], BeforeValidator(_spread)]
