"""The entries of an experiment's `program`."""

import math
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    Field,
    PlainValidator,
    ValidationInfo,
    field_serializer,
    model_validator,
)

from ses_control.core.arrays import FloatArray, frozen
from ses_control.core.limits import MAX_DURATION
from ses_control.experiment.quantities import FrequencyUnit, hamiltonian_in_si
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
from ses_control.values.program import Step

Duration = Annotated[Seconds, Field(ge=0, le=MAX_DURATION)]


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

    @property
    def in_hertz(self) -> bool:
        return getattr(self, "unit", None) is not None

    def with_matrix(self, matrix: Any) -> Self:
        return self.model_copy(update={self.key: frozen(matrix, self.matrix.dtype)})


class KStep(_Entry):
    """exp(−iθK), played as given."""

    key = "K"
    sweepable = ("t_qc", "theta", "amplitude", "element", "disorder", "matrix")

    K: RealMatrix = Field(
        description="Real and symmetric, in units of g_max, within the chip's range."
    )
    t_qc: Duration | None = Field(None, description="Its duration, such as 3.45 ns.")
    theta: Annotated[Number, Field(ge=0)] | None = Field(None, description="2π·g_max·t_qc.")
    slice: bool = Field(False, description="Played square, joined to neighbouring slices.")
    whole_chip: bool = Field(
        False, description="K is for all the chip's qubits, whatever `use` is."
    )

    @classmethod
    def of(cls, step: Step) -> "KStep":
        return cls.model_construct(K=step.K, theta=step.theta, slice=step.is_slice)

    def angle(self, g_max: float) -> float:
        return (self.theta or 0.0) if self.t_qc is None else 2 * math.pi * g_max * self.t_qc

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
    sweepable = ("amplitude", "element", "disorder", "matrix")

    generator: RealMatrix = Field(description="A, real and symmetric.")


class UnitaryStep(_Entry):
    """Any unitary, up to a global phase."""

    key = "unitary"
    sweepable = ("matrix",)

    unitary: ComplexMatrix


class _Hamiltonian(_Entry):
    """Either plain numbers with ħ = 1, or H/h in hertz and times in seconds."""

    key = "hamiltonian"

    hamiltonian: Any
    unit: FrequencyUnit | None = Field(None, description="That of plain elements, as in a .npy.")

    @property
    def angular(self) -> Any:
        """H in radians for each unit of time."""
        return self.hamiltonian * (2 * math.pi) if self.unit else self.hamiltonian

    @property
    def duration(self) -> float:
        raise NotImplementedError

    def own_angle(self, g_max: float) -> float | None:
        """With units, the θ that plays it in its own time."""
        return 2 * math.pi * g_max * abs(self.duration) if self.unit else None

    @field_serializer("time", "times", check_fields=False)
    def _with_unit(self, time: float | tuple[float, ...]) -> Any:
        if not self.unit:
            return time
        return tuple(f"{t!r} s" for t in time) if isinstance(time, tuple) else f"{time!r} s"


class HamiltonianStep(_Hamiltonian):
    """exp(−iHt) with ħ = 1, or with units exp(−2πi·Ht)."""

    sweepable = ("time", "amplitude", "element", "disorder", "matrix")

    hamiltonian: ComplexMatrix = Field(description="H, Hermitian; plain, or as in 10 MHz.")
    time: Number = Field(description="Plain if H is, and else as in 50 ns.")

    @property
    def duration(self) -> float:
        return self.time

    @model_validator(mode="before")
    @classmethod
    def _read_units(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict) or "time" not in data:
            return data
        return hamiltonian_in_si(data, "time", ArrayReader(2, real=False), info)


class TimeDependentStep(_Hamiltonian):
    """Evolution under H(t), which runs straight from each matrix to the next."""

    sweepable = ("amplitude", "disorder")

    hamiltonian: _RealMatrices = Field(description="A real symmetric matrix for each time.")
    times: tuple[Number, ...] = Field(min_length=2, description="Rising; plain if H is.")

    @property
    def duration(self) -> float:
        return self.times[-1] - self.times[0]

    @model_validator(mode="before")
    @classmethod
    def _read_units(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict):
            return data
        return hamiltonian_in_si(data, "times", ArrayReader(3, real=True), info)

    @model_validator(mode="after")
    def _times_fit(self) -> Self:
        if len(self.times) != len(self.hamiltonian):
            raise LocatedError(
                ("times",),
                f"There are {len(self.times)} times for {len(self.hamiltonian)} matrices. "
                "Give one time for each.",
            )
        return self


AnyStep = KStep | GeneratorStep | UnitaryStep | HamiltonianStep | TimeDependentStep
