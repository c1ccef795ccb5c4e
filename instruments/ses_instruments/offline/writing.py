"""Nested values as block YAML with units, and their matrices as CSV files beside it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ses_control.device import keys
from ses_control.files.units import show

CHIP_UNITS = keys.UNITS | {
    **dict.fromkeys(("resonator", "linewidth"), "Hz"),
    **dict.fromkeys(("rounding", "time", "reflection_delay", "readout_lifetime"), "s"),
    **dict.fromkeys(("noise", "saturation"), "V"),
    **dict.fromkeys(("shift_first", "shift_second"), ""),
}


@dataclass
class Writer:
    """`note` gives the comment on the entry at a path of keys. Matrices gather in `files`."""

    units: Mapping[str, str]
    prefix: str = ""
    note: Callable[[tuple[str, ...]], str | None] = lambda path: None
    files: dict[str, str] = field(default_factory=dict)

    def block(self, values: Mapping[str, Any], depth: int = 0, at: tuple[str, ...] = ()) -> str:
        lines, indent = [], "  " * depth
        for key, value in values.items():
            if value is None and at[-1:] != ("all",):
                continue
            if isinstance(value, np.ndarray) and value.ndim == 2:
                self.files[name := f"{self.prefix}{key}.csv"] = _csv(value)
                value = name
            if isinstance(value, Mapping) and value:
                lines += [f"{indent}{key}:", self.block(value, depth + 1, (*at, key))]
            elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
                lines += [
                    f"{indent}{key}:",
                    *(f"{indent}  - {self._flow(key, each)}" for each in value),
                ]
            else:
                line, note = f"{indent}{key}: {self._flow(key, value)}", self.note((*at, key))
                lines.append(f"{line:35} # {note}" if note else line)
        return "\n".join(lines)

    def _flow(self, key: str, value: Any) -> str:
        if isinstance(value, str):
            return value
        if value is None or isinstance(value, bool):
            return {None: "null", True: "true", False: "false"}[value]
        if isinstance(value, Mapping):
            entries = (f"{name}: {self._flow(name, each)}" for name, each in value.items())
            return f"{{{', '.join(entries)}}}"
        if isinstance(value, list | tuple | np.ndarray):
            return f"[{', '.join(self._flow(key, each) for each in value)}]"
        return show(float(value), self.units.get(key, ""), 9).replace("µ", "u")


def _csv(matrix: Any) -> str:
    return "".join(",".join(f"{value:.6f}" for value in row) + "\n" for row in matrix)
