"""One output of a DC source, whatever its driver."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any, Self, TypeGuard

from qcodes.parameters import DelegateParameter, ParameterBase
from qcodes.utils import getattr_indexed

from ses_control.backend.ownership import NEUTRAL, RESCALED
from ses_control.backend.ramps import ROUNDING
from ses_control.core.errors import RunError
from ses_control.files.units import VOLTS, show
from ses_control.setup import Setup

SWITCH_NAMES = ("output", "output_enabled", "enable", "state")
# 1 goes first, since a driver that takes integers would send True as that word.
ON = (1, True, "on", "ON", "On", "1")


class DcOutput:
    def __init__(
        self,
        name: str,
        level: ParameterBase,
        unit: float = 1.0,
        switch: ParameterBase | None = None,
    ) -> None:
        """`unit` is that of `level`, in volts."""
        self.origin = _delegation(level)[-1]
        """The driver's parameter, which `level` may only stand for."""
        self._name, self._level, self._unit, self._switch = name, level, unit, switch

    @classmethod
    def of(cls, source: Any, setup: Setup, line: str) -> Self:
        """`source` is the instrument, or the lone parameter, that the line's bias names first."""
        bias, at = setup.cabling[line].bias, ("cabling", line, "bias")
        assert bias is not None

        def find(path: str, key: str) -> ParameterBase:
            try:
                found = reduce(getattr_indexed, path.split(".")[1:], source)
            except (AttributeError, LookupError, TypeError):
                found = None
            if _is_usable(found):
                return found
            raise setup.error((*at, key), f"{path} is no parameter that can be read and set.")

        level = find(bias.parameter, "parameter")
        if rescaling := next(filter(None, map(_rescaling, _delegation(level))), None):
            raise setup.error(
                (*at, "parameter"),
                f"{rescaling}, {RESCALED}. Name the source's own parameter, and give a divider "
                "or amplifier as the `gain` of this bias.",
            )
        if (power := VOLTS.power(unit := getattr(level, "unit", "") or "no unit")) is None:
            raise setup.error(
                (*at, "parameter"),
                f"{bias.parameter} is in {unit}, so it is not known to be a voltage. Name a "
                "parameter in V or mV.",
            )
        switch = _near(level, SWITCH_NAMES) if bias.switch is None else find(bias.switch, "switch")
        return cls(bias.parameter, level, 10.0**power, switch)

    def volts(self) -> float:
        """What it puts out now, which is nothing while it is switched off."""
        if (mode := _near(self._level, ["source_mode"])) is not None:
            mode.get()  # a GS200's driver would trust its memory, and send volts as amperes
        return self._setting() if self.is_on() else 0.0

    def set_level(self, volts: float) -> None:
        if self._setting() != volts:
            self._level.set(volts / self._unit)
            if not abs((found := self._setting()) - volts) <= ROUNDING:
                raise RunError(
                    f"{self._name} was set to {show(volts, 'V')}, but reads {show(found, 'V')}. "
                    "Check its range and its protection limits."
                )

    def is_on(self) -> bool:
        return self._switch is None or self._switch.get() in ON

    def switch_on(self) -> None:
        if self._switch is None or self.is_on():
            return
        self._switch.set(next((on for on in ON if _takes(self._switch, on)), True))
        if not self.is_on():
            raise RunError(f"The output of {self._name} stays off. Check for an overload.")

    def _setting(self) -> float:
        if not math.isfinite(volts := float(self._level.get()) * self._unit):
            raise RunError(f"{self._name} reads {volts}, so there is nowhere to ramp from.")
        return volts


def _is_usable(found: object) -> TypeGuard[ParameterBase]:
    return isinstance(found, ParameterBase) and found.gettable and found.settable


def _delegation(parameter: ParameterBase) -> list[ParameterBase]:
    """It, and each parameter that a write to it goes on to."""
    source = parameter.source if isinstance(parameter, DelegateParameter) else None
    return [parameter, *([] if source is None else _delegation(source))]


def _rescaling(parameter: Any) -> str | None:
    neutral: dict[str, tuple[object, ...]] = {**NEUTRAL}
    if isinstance(parameter, DelegateParameter) and (unit := getattr(parameter.source, "unit", "")):
        neutral["unit"] = (unit,)
    for key, values in neutral.items():
        if (value := getattr(parameter, key)) not in values:
            return f"{parameter.full_name} has {key} = {value}"
    return None


def _near(level: ParameterBase, names: Sequence[str]) -> ParameterBase | None:
    """A parameter of its channel, or else of the instrument above."""
    parts = getattr(_delegation(level)[-1].instrument, "ancestors", ())
    return next(filter(_is_usable, (part.parameters.get(n) for part in parts for n in names)), None)


def _takes(parameter: ParameterBase, value: object) -> bool:
    try:
        parameter.validate(value)
    except (TypeError, ValueError):
        return False
    return True
