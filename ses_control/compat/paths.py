"""Modules that have moved are still found under their old names."""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType


class MovedModules:
    """A finder and loader for `sys.meta_path`. An old name gives the new module itself."""

    def __init__(self, package: str, moves: Mapping[str, str]) -> None:
        self._moves = {f"{package}.{old}": f"{package}.{new}" for old, new in moves.items()}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self._moves else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """The default one will do, since it is replaced at once."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._moves[module.__name__])


def keep_importable(package: str, moves: Mapping[str, str]) -> None:
    """`moves` gives the new name for each old one, both within `package`."""
    sys.meta_path.insert(0, MovedModules(package, moves))
