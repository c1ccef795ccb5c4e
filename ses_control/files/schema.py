"""The base of every model that is read from a file, and the field types they share."""

from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, PlainValidator
from quantiphy import Quantity

from ses_control.arrays import FloatArray, frozen


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _si(value: Any) -> Any:
    return float(Quantity(value)) if isinstance(value, str) else value


def _matrix(value: Any, info: Any) -> FloatArray:
    if isinstance(value, str):
        value = np.loadtxt(info.context["folder"] / value, delimiter=",")
    return frozen(value)


Number = Annotated[float, BeforeValidator(_si)]
Count = Annotated[int, BeforeValidator(_si)]
Hertz = Annotated[float, BeforeValidator(_si)]
Seconds = Annotated[float, BeforeValidator(_si)]
Volts = Annotated[float, BeforeValidator(_si)]
RealMatrix = Annotated[FloatArray, PlainValidator(_matrix), PlainSerializer(lambda m: m.tolist())]
