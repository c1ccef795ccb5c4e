"""`ses schema`."""

import json
from enum import StrEnum
from typing import Annotated

import typer


class Kind(StrEnum):
    experiment = "experiment"
    setup = "setup"
    plan = "plan"


def command(kind: Annotated[Kind, typer.Argument(help="The kind of YAML file.")]) -> None:
    """Print the JSON Schema of a kind of file, for an editor."""
    from ses_control.lab.json_schemas import json_schema

    print(json.dumps(json_schema(kind.value), indent=2))
