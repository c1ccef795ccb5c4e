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
from ses_control.files.bare_numbers import note_on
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


def _noted_if_bare(unit: units.Unit, symbol: str) -> BeforeValidator:
    """As `_quantity`, with a note for the document where the unit seems forgotten."""

    def read(value: Any, info: ValidationInfo) -> float:
        number, key = units.read_quantity(value, unit), str(info.field_name)
        if info.context and (note := note_on(key, value, number, symbol)):
            info.context.setdefault("notes", {}).setdefault(key, note)
        return number

    return BeforeValidator(read)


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
Hertz = Annotated[float, _noted_if_bare(units.HERTZ, "Hz"), _OrText(), units.HERTZ]
Seconds = Annotated[float, _quantity(units.SECONDS), _OrText(), units.SECONDS]
Volts = Annotated[float, _noted_if_bare(units.VOLTS, "V"), _OrText(), units.VOLTS]
Radians = Annotated[float, _noted_if_bare(units.PLAIN, "rad"), _OrText()]

RealMatrix = Annotated[
    FloatArray, PlainValidator(ArrayReader(2, real=True).read), AS_LISTS, array_schema(2)
]
ComplexMatrix = Annotated[
    ComplexArray, PlainValidator(ArrayReader(2, real=False).read), AS_LISTS, array_schema(2)
]
