"""Reading and changing a Device by flat keys."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ses_control.core.errors import InputError
from ses_control.core.text import one_line
from ses_control.device import keys
from ses_control.device.crosstalk import MATRICES, index_of, written_out
from ses_control.device.curves import ArcKeys, SineKeys
from ses_control.files.units import PLAIN, read_quantity

if TYPE_CHECKING:
    from ses_control.device.parameters import Device

# A qubit's anharmonicity also says where its third level is, whatever its curve.
_CLOSED_FORMS = {*ArcKeys.model_fields, *SineKeys.model_fields} - {"anharmonicity"}


class NoSuchValue(InputError, KeyError):
    """A flat key that leads nowhere in this Device."""

    def __str__(self) -> str:
        return one_line(f"The device has nothing named {self.args[0]}.")


def value_at(device: "Device", key: str) -> Any:
    match key.split("."):
        case [name, seen, source] if name in MATRICES:
            index = index_of(device, name)
            return float(written_out(vars(device), name, len(index))[index[seen], index[source]])
        case ["strays", pair]:
            return device.strays.get(pair, 0.0)
        case [part, field, *path]:
            own = vars(device.qubits.get(part) or device.couplers[part])
            return keys.find(keys.plain(own[field]), path)
    if key not in type(device).model_fields:
        raise KeyError(key)
    return getattr(device, key)


def changed(device: "Device", changes: keys.Changes) -> dict[str, Any]:
    """What to validate for a Device with these changes."""
    data = device.model_dump(mode="json", exclude=set(MATRICES))
    data |= {name: changes.get(name, getattr(device, name)) for name in MATRICES}
    entries: dict[str, dict[tuple[str, str], float]] = {name: {} for name in MATRICES}
    for key, value in changes.items():
        match key.split("."):
            case [name, seen, source] if name in MATRICES:
                entries[name][seen, source] = value
            case [part, field, *_] as path if part != "strays":
                own = data["qubits" if part in device.qubits else "couplers"]
                if field in _CLOSED_FORMS and own[part]["curve"] and f"{part}.curve" not in changes:
                    raise InputError(
                        f"{key} would have no effect, since {part} has a `curve` in its place. "
                        f"Change the keys under {part}.curve."
                    )
                keys.put(own, path, value)
            case path if key not in MATRICES:
                keys.put(data, path, value)
    # In this order, since the pulses' matrix may start as a copy of the steady one.
    for name in MATRICES:
        if entries[name]:
            index = index_of(device, name)
            data[name] = np.array(written_out(data, name, len(index)), float)
            for (seen, source), value in entries[name].items():
                data[name][index[seen], index[source]] = read_quantity(value, PLAIN)
    return data
