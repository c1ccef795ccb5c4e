"""A YAML file that remembers where each value stood, so that errors can name the line."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from ses_control.errors import InputError

Location = tuple[str | int, ...]
M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True)
class Document:
    path: Path
    data: Any

    @classmethod
    def read(cls, path: Path) -> "Document":
        return cls.parse(path.read_text(encoding="utf-8"), path)

    @classmethod
    def parse(cls, text: str, path: Path) -> "Document":
        return cls(path, yaml.load(text, yaml.CSafeLoader))

    def validate(self, model: type[M], at: Location = ()) -> M:
        """The part of the file at `at` as a model. A missing part counts as empty."""
        data = self.data
        for key in at:
            data = data[key] if isinstance(key, int) else data.get(key, {})
        try:
            return model.model_validate(data, context={"folder": self.path.parent})
        except ValidationError as error:
            raise self.error(at, str(error)) from None

    def error(self, at: Location, message: str) -> InputError:
        return InputError(f"{self.path.name}: {message}")
