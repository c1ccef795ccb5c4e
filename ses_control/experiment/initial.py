"""The forms of an experiment's `initial` state."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, PlainValidator, Tag, model_validator

from ses_control.core.arrays import ComplexArray
from ses_control.experiment.qubit_names import Start
from ses_control.experiment.step_list import Steps
from ses_control.files.location import LocatedError
from ses_control.files.matrix import ArrayReader
from ses_control.files.schema import AS_LISTS, ComplexMatrix, Model, Number, array_schema
from ses_control.files.units import split_quantity


class Density(Model):
    """A mixed state. Each of its eigenstates is prepared for a share of the shots."""

    density: ComplexMatrix


class Member(Model):
    """For a share of the shots, a π pulse on one qubit and then steps of its own."""

    weight: Number = Field(gt=0, le=1)
    qubit: Start = 1
    program: Steps = ()


class Mixture(Model):
    """A mixed state with its preparation spelled out, as `ses compile` prints it."""

    mixture: tuple[Member, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _weights_sum_to_one(self) -> Self:
        total = math.fsum(member.weight for member in self.mixture)
        if abs(total - 1) > 1e-9:
            raise LocatedError(("mixture",), f"The weights sum to {total:.10g}. Make that 1.")
        return self


def _kind(initial: Any) -> str:
    if isinstance(initial, Density | Mixture):
        return type(initial).__name__
    if isinstance(initial, dict):
        return "Mixture" if "mixture" in initial else "Density"
    if isinstance(initial, str):
        return "amplitudes" if "." in initial and not split_quantity(initial) else "qubit"
    is_number = initial is None or isinstance(initial, int | float | np.number)
    return "qubit" if is_number else "amplitudes"


_Amplitudes = Annotated[
    ComplexArray, PlainValidator(ArrayReader(1, real=False).read), AS_LISTS, array_schema(1)
]
Initial = Annotated[
    Annotated[Start, Tag("qubit")]
    | Annotated[_Amplitudes, Tag("amplitudes")]
    | Annotated[Density, Tag("Density")]
    | Annotated[Mixture, Tag("Mixture")],
    Discriminator(_kind),
]
