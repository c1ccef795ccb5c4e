"""A bare number is in SI. One that no lab would mean so has probably lost its unit."""

import math
from typing import Any

from ses_control.files.units import split_quantity

# By unit: the sizes that are in doubt, and what to do about them.
_UNLIKELY = {
    "Hz": (0, 1000, "Give it its unit, as in {:g} MHz."),
    "V": (20, math.inf, "Give it its unit, as in {:g} mV."),
    "s": (0.5, math.inf, "Give it its unit, as in {:g} us."),
    "rad": (6.3, math.inf, "If that is in degrees, convert it."),
}


def note_on(key: str, written: Any, number: float, symbol: str) -> str | None:
    low, high, remedy = _UNLIKELY.get(symbol, (0, 0, ""))
    parts = split_quantity(written) if isinstance(written, str) else None
    if not low < abs(number) < high or (parts and parts[1]):
        return None
    read_as = f"{key} has the bare number {number:g}, which is read as {number:g} {symbol}."
    return f"{read_as} {remedy.format(number)}"
