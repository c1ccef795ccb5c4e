"""The base of every model that is read from a file, and the field types they share."""

from functools import partial
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetJsonSchemaHandler,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
)
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.files import units
from ses_control.files.matrix import ArrayReader, as_lists


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class _OrText:
    """Tells editors that a number may also be written as text, with a unit."""

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        number = handler(schema)
        return number | {"type": [number["type"], "string"], "pattern": r"^\s*[-+−]?\.?[0-9]"}


def _quantity(unit: units.Unit) -> BeforeValidator:
    return BeforeValidator(partial(units.read_quantity, unit=unit))


def _hertz(value: Any, info: ValidationInfo) -> float:
    """Notes a bare number that is so small that its unit was probably forgotten."""
    number = units.read_quantity(value, units.HERTZ)
    if 0 < abs(number) < 1000 and info.context and units.unit_of(value) is None:
        info.context.setdefault("bare hertz", {}).setdefault(info.field_name, number)
    return number


def array_schema(dimensions: int) -> WithJsonSchema:
    schema: dict[str, Any] = {"type": ["number", "string"]}
    for level in range(1, dimensions + 1):
        is_file = level == dimensions or level == 2
        schema = {"type": ["array", "string"] if is_file else "array", "items": schema}
    return WithJsonSchema(schema)


AS_LISTS = PlainSerializer(as_lists)

# The bare Unit in each annotation lets a message show the field's bounds in that unit.
Number = Annotated[float, _quantity(units.PLAIN), _OrText()]
Count = Annotated[int, BeforeValidator(units.read_count), _OrText()]
Hertz = Annotated[float, BeforeValidator(_hertz), _OrText(), units.HERTZ]
Seconds = Annotated[float, _quantity(units.SECONDS), _OrText(), units.SECONDS]
Volts = Annotated[float, _quantity(units.VOLTS), _OrText(), units.VOLTS]

RealMatrix = Annotated[
    FloatArray, PlainValidator(ArrayReader(2, real=True).read), AS_LISTS, array_schema(2)
]
ComplexMatrix = Annotated[
    ComplexArray, PlainValidator(ArrayReader(2, real=False).read), AS_LISTS, array_schema(2)
]
