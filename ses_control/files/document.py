"""A YAML file that remembers where each value stood, so that errors can name the line."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from ses_control.core.errors import InputError, SesWarning
from ses_control.core.limits import MAX_YAML_BYTES
from ses_control.files import yaml_values
from ses_control.files.explain import explain
from ses_control.files.kinds import Kind, check_kind
from ses_control.files.location import LocatedError, Location
from ses_control.files.text import file_error, place, read_text
from ses_control.files.units import quote

__all__ = ["Document", "Kind", "Location"]

M = TypeVar("M", bound=BaseModel)

# The entry of a mapping that holds what its other entries have in common.
SHARED = "all"


@dataclass(frozen=True)
class Document:
    path: Path
    data: Any = field(repr=False)
    text: str = field(default="", repr=False)

    @classmethod
    def read(cls, path: Path, kind: Kind | None = None) -> "Document":
        if kind is not None:
            check_kind(path, kind)
        return cls.parse(read_text(path, MAX_YAML_BYTES), path)

    @classmethod
    def parse(cls, text: str, path: Path) -> "Document":
        # Text copied from a web page is indented with spaces that YAML takes for letters.
        text = text.replace("\xa0", " ").replace("\u202f", " ")
        document = cls(path, yaml_values.load(text, path), text)
        if document.data is None:
            raise file_error(
                path, 1, "The file is empty. `ses init` writes examples to start from."
            )
        if not isinstance(document.data, dict):
            raise document.error(
                (), f"Found {quote(document.data)}. Write one `key: value` to a line."
            )
        return document

    def validate(self, model: type[M], at: Location = ()) -> M:
        """The part of the file at `at` as a model. A missing part counts as empty."""
        data = self.data
        for key in at:
            data = data[key] if isinstance(key, int) else data.get(key)
            data = {} if data is None else data
        context: dict[str, Any] = {"folder": self.path.parent}
        try:
            valid = model.model_validate(data, context=context)
        except (ValidationError, LocatedError) as error:
            problem = explain(error, model) if isinstance(error, ValidationError) else error
            raise self.error((*at, *problem.at), problem.message) from None
        if self.text:  # and not what a run stored, which is in SI throughout
            for note in context.get("notes", {}).values():
                warnings.warn(f"{self.path}: {note}", SesWarning, stacklevel=2)
        return valid

    def error(self, at: Location, message: str) -> InputError:
        return InputError(f"{self.place(at)}: {message}")

    def place(self, at: Location) -> str:
        """The file and line of a value; for one that is missing, of what should hold it."""
        if self._root is None:
            return place(self.path, None)
        return place(self.path, _find(self._root, self._root.start_mark.line, at)[1] + 1)

    @cached_property
    def _root(self) -> yaml.Node | None:
        """Parsed again on demand, which keeps reading a good file quick."""
        roots = yaml.compose_all(self.text, yaml_values.Parser)
        try:
            return next((root for root in roots if root.value), None)
        except yaml.composer.ComposerError:  # an anchor defined twice, which YAML allows
            return None


def _find(node: yaml.Node, line: int, at: Location) -> tuple[int, int]:
    """How many keys of `at` are found below a node, and the line of the last."""
    if not at:
        return 0, line
    best = (0, line)
    for key_line, child in _children(node, at[0]):
        depth, found = _find(child, key_line, at[1:])
        if depth + 1 > best[0]:
            best = (depth + 1, found)
    return best


def _children(node: yaml.Node, key: str | int) -> list[tuple[int, yaml.Node]]:
    """Where a key's value may be written: under the key, in a merged mapping, or under `all`."""
    if isinstance(node, yaml.SequenceNode) and isinstance(key, int):
        return [(item.start_mark.line, item) for item in node.value[key : key + 1]]
    if not isinstance(node, yaml.MappingNode):
        return []
    own, merged, shared = [], [], []
    for name, value in node.value:
        if name.value == str(key):
            own.append((name.start_mark.line, value))
        elif name.value == SHARED:
            shared.append((name.start_mark.line, value))
        elif name.value == yaml_values.MERGE:
            sources = value.value if isinstance(value, yaml.SequenceNode) else [value]
            merged += [child for source in sources for child in _children(source, key)]
    return own + merged + shared
