"""JSON Schemas of the three kinds of YAML file, which let an editor complete and check them."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from ses_control.calibration.plan import Plan
from ses_control.calibration.routines import BUILT_IN
from ses_control.experiment import Experiment
from ses_control.setup import Setup


def json_schema(kind: str) -> dict[str, Any]:
    """The schema of an `experiment`, a `setup` or a `plan`."""
    return {"experiment": _experiment_schema, "setup": _setup_schema, "plan": _plan_schema}[kind]()


class _ForEditors(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def generate_inner(self, schema: Any) -> JsonSchemaValue:
        """Pydantic leaves its own names on the bounds of a number that has a validator."""
        found = super().generate_inner(schema)
        for bound, keyword in self.ValidationsMapping.numeric.items():
            if bound in found:
                found[keyword] = found.pop(bound)
        return found

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        """A value may fit two members, as any text fits both a number and a file name."""
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"]}


def _schema_of(model: type[BaseModel]) -> dict[str, Any]:
    schema = model.model_json_schema(schema_generator=_ForEditors)
    return {"$schema": _ForEditors.schema_dialect} | schema


def _experiment_schema() -> dict[str, Any]:
    schema = _schema_of(Experiment)
    sweeps = schema["properties"]["sweep"]
    one, many = sweeps["items"], {"type": "array", "items": sweeps.pop("items"), "maxItems": 2}
    del sweeps["type"]
    sweeps["anyOf"] = [many, one]
    return schema


def _setup_schema() -> dict[str, Any]:
    """A part's keys may all come from `all`, so a part needs none, and a coupler no entry."""
    schema = _schema_of(Setup)
    device = schema["$defs"]["Device"]
    device["required"].remove("couplers")
    for key, part, name in (("qubits", "Qubit", r"q\d+"), ("couplers", "Coupler", r"c\d+_\d+")):
        schema["$defs"][part].pop("required", None)
        schema["$defs"][part]["type"] = ["object", "null"]
        device["properties"][key]["propertyNames"] = {"pattern": f"^(all|{name})$"}
    return schema


def _plan_schema() -> dict[str, Any]:
    """The settings of the built-in routines are spelled out; a lab's own may be anything."""
    schema = _schema_of(Plan)
    entry = schema["$defs"]["PlanEntry"]
    entry["properties"]["routine"]["examples"] = list(BUILT_IN)
    entry["allOf"] = []
    for name, routine in BUILT_IN.items():
        settings = routine.model_json_schema(schema_generator=_ForEditors)
        schema["$defs"] |= settings.pop("$defs", {})
        entry["allOf"].append(
            {
                "if": {"properties": {"routine": {"const": name}}},
                "then": {"properties": {"settings": settings}},
            }
        )
    return schema
