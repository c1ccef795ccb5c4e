"""Sweeps over the members of an ensemble: starting qubits, draws of disorder, and matrices."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from ses_control.core.arrays import ComplexArray, frozen
from ses_control.core.limits import LARGEST_SEED, MAX_SWEEP_POINTS
from ses_control.core.matrices import element, largest
from ses_control.experiment.quantities import FrequencyUnit, check_frequency_unit, in_si_with_unit
from ses_control.experiment.qubit_names import Start
from ses_control.experiment.steps import AnyStep
from ses_control.experiment.sweep import Axis, StepSweep, check_distinct
from ses_control.files.location import LocatedError
from ses_control.files.matrix import ArrayReader
from ses_control.files.schema import AS_LISTS, Count, Model, Number, array_schema

_MATRICES = ArrayReader(3, real=False)


class InitialSweep(Model):
    """Excite each qubit in turn."""

    vary: Literal["initial"]
    values: Annotated[tuple[Start, ...], Field(min_length=1)] | None = Field(
        None, description="The chip's numbers of the qubits, or bitstrings. By default, all in use."
    )

    def target(self) -> tuple[object, ...]:
        return (self.vary,)

    def check_against(self, initial: object, size: int | None) -> None:
        check_distinct(frozen(self.values or ()))
        if not isinstance(initial, int):
            raise LocatedError(
                ("vary",), "The sweep would replace the state in `initial`. Remove one of them."
            )
        if size is None and self.values is None:
            raise LocatedError(
                ("vary",), "No matrix gives the number of qubits. Add it, as in qubits: 5."
            )

    def axis(self, used: Sequence[int]) -> Axis:
        return Axis(self.vary, "", frozen(self.values or used))


class DisorderSweep(StepSweep):
    """Add a random number within ±`width` to each element of the diagonal."""

    vary: Literal["disorder"]
    width: Annotated[Number, Field(ge=0)] = Field(description="In the unit of the step's matrix.")
    draws: Annotated[Count, Field(ge=1, le=MAX_SWEEP_POINTS)]
    seed: Annotated[Count, Field(ge=0, le=LARGEST_SEED)] = 0
    unit: Literal["Hz"] | None = Field(None, description="Set by a width such as 5 MHz.")

    @model_validator(mode="before")
    @classmethod
    def _read_unit(cls, data: Any) -> Any:
        return in_si_with_unit(data, ("width",)) if isinstance(data, dict) else data

    def axis(self, step: AnyStep) -> Axis:
        return Axis(self.vary, "", frozen(np.arange(1, self.draws + 1)), is_random=True)

    def check_step(self, step: AnyStep) -> None:
        if self.width:
            self.check_unit("width", self.unit, "Hz" if step.in_hertz else None)

    def applied(self, step: AnyStep, value: float) -> AnyStep:
        """Each draw has a stream of its own, so more draws or another width keep the patterns."""
        stream = np.random.default_rng([self.seed, int(value)])
        shifts = self.width * stream.uniform(-1, 1, step.matrix.shape[-1])
        return step.with_matrix(step.matrix + np.diag(shifts))


class MatrixSweep(StepSweep):
    """Replace a step's matrix by each of several."""

    vary: Literal["matrix"]
    values: Annotated[ComplexArray, PlainValidator(_MATRICES.read), AS_LISTS, array_schema(3)]
    unit: FrequencyUnit | None = Field(None, description="That of plain elements, as in a .npy.")

    @model_validator(mode="before")
    @classmethod
    def _read_unit(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict) or "values" not in data:
            return data
        check_frequency_unit(data)
        elements = _MATRICES.elements(data, "values", info, by_heading=True)
        return data | {"values": elements, "unit": "Hz" if elements.in_hertz else None}

    def axis(self, step: AnyStep) -> Axis:
        return Axis(self.vary, "", frozen(np.arange(1, len(self.values) + 1)))

    def check_step(self, step: AnyStep) -> None:
        if step.in_hertz and self.unit is None and self.values.any():
            raise LocatedError(
                ("values",),
                f"These matrices are plain, but step {self.index + 1} has units. Give their "
                "elements as in 10 MHz, or add `unit: MHz` to the sweep.",
            )
        if not step.in_hertz:
            self.check_unit("values", self.unit, None)
        if (size := self.values.shape[-1]) != len(step.matrix):
            raise LocatedError(
                ("values",),
                f"These matrices are for {size} qubits, but step {self.index + 1} is for "
                f"{len(step.matrix)}. Make them agree.",
            )
        imaginary = self.values.imag
        if np.isrealobj(step.matrix) and abs(imaginary).max() > 1e-12 * abs(self.values).max():
            raise LocatedError(
                ("values", *(at := largest(imaginary))),
                f"{element('values', self.values, at)} is complex, but {step.key} must be real. "
                "Correct it, or make the step a hamiltonian.",
            )

    def applied(self, step: AnyStep, value: float) -> AnyStep:
        matrix = self.values[int(value) - 1]
        return step.with_matrix(matrix.real if np.isrealobj(step.matrix) else matrix)
