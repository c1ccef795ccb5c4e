"""Nested values as block YAML with units, and their matrices as CSV files beside it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ses_control.files.units import show

_FIELDS_IN = {
    "Hz": "g_max detuning_max parking_frequency idle_frequency fixed range bandwidth "
    "max_frequency anharmonicity frequency_noise readout_frequency resonator resonator_coupling "
    "linewidth strength pull_first pull_second to_first to_second direct",
    "s": "delay tail_time rounding time tau reflection_delay pi_duration t1 t2 readout_lifetime "
    "time_of_flight",
    "V": "limit sweet_spot flux_period zero period offset pi_amplitude readout_amplitude "
    "readout_threshold noise saturation",
}
UNITS = {field: unit for unit, fields in _FIELDS_IN.items() for field in fields.split()}


@dataclass
class Writer:
    """`note` gives the comment on the entry at a path of keys. Matrices gather in `files`."""

    prefix: str = ""
    note: Callable[[tuple[str, ...]], str | None] = lambda path: None
    files: dict[str, str] = field(default_factory=dict)

    def block(self, values: Mapping[str, Any], depth: int = 0, at: tuple[str, ...] = ()) -> str:
        lines, indent = [], "  " * depth
        for key, value in values.items():
            if isinstance(value, np.ndarray) and value.ndim == 2:
                self.files[name := f"{self.prefix}{key}.csv"] = _csv(value)
                value = name
            if isinstance(value, Mapping) and value:
                lines += [f"{indent}{key}:", self.block(value, depth + 1, (*at, key))]
            elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
                lines += [f"{indent}{key}:", *(f"{indent}  - {_flow(key, each)}" for each in value)]
            else:
                line, note = f"{indent}{key}: {_flow(key, value)}", self.note((*at, key))
                lines.append(f"{line:35} # {note}" if note else line)
        return "\n".join(lines)


def _flow(key: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{name}: {_flow(name, each)}' for name, each in value.items())}}}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(_flow(key, each) for each in value)}]"
    return show(float(value), UNITS.get(key, ""), 9).replace("µ", "u")


def _csv(matrix: Any) -> str:
    return "".join(",".join(f"{value:.6f}" for value in row) + "\n" for row in matrix)
