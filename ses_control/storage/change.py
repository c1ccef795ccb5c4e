"""One write to a dataset, as a value that can be kept in a file and applied later."""

import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np

from ses_control.core.errors import InputError

FORMAT = 1

Row = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Change:
    guid: str
    run_id: int
    time: float
    after: int
    """How many rows the dataset has before it."""
    name: str = ""
    description: str = ""
    """QCoDeS's, of the parameters. A change that has one starts the dataset."""
    tags: Mapping[str, Any] = field(default_factory=dict)
    rows: Sequence[Row] = ()
    completes: bool = False

    def save(self, file: BinaryIO) -> None:
        """A zip file, for its checksums: JSON, and the bytes of the arrays that this points to."""
        arrays = bytearray()

        def plain(value: Any) -> Any:
            if not isinstance(value, np.ndarray):
                return value.item()
            start = len(arrays)
            arrays.extend(value.tobytes())
            return {"dtype": value.dtype.str, "shape": value.shape, "bytes": (start, len(arrays))}

        with zipfile.ZipFile(file, "w") as packed:
            packed.writestr("format", str(FORMAT))
            packed.writestr("change.json", json.dumps(vars(self), default=plain))
            packed.writestr("arrays", arrays)

    @classmethod
    def load(cls, path: Path) -> Self | None:
        """`None` if the file is damaged."""
        try:
            with zipfile.ZipFile(path) as packed:
                if packed.read("format") != str(FORMAT).encode():
                    raise InputError(f"{path} is from a later release. Upgrade ses-control.")
                text, arrays = packed.read("change.json"), memoryview(packed.read("arrays"))
        except (zipfile.BadZipFile, KeyError, EOFError, NotImplementedError):
            return None

        def restored(value: dict[str, Any]) -> Any:
            if value.keys() != {"dtype", "shape", "bytes"}:
                return value
            own = arrays[slice(*value["bytes"])]
            return np.frombuffer(own, value["dtype"]).reshape(value["shape"])

        return cls(**json.loads(text, object_hook=restored))
