"""One output of a DC source, whatever its driver."""

import math
from functools import reduce
from typing import Any, Self

from qcodes.parameters import ParameterBase
from qcodes.utils import getattr_indexed

from ses_control.core.errors import RunError
from ses_control.files.units import VOLTS, show
from ses_control.setup import Setup

SWITCH_NAMES = ("output", "output_enabled", "enable")
ON = (True, "on", "ON", "On", "1")


class DcOutput:
    TOLERANCE = 1e-3
    """Volts by which a source may round its level."""

    def __init__(
        self,
        name: str,
        level: ParameterBase,
        unit: float = 1.0,
        switch: ParameterBase | None = None,
    ) -> None:
        """`unit` is that of `level`, in volts."""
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
            if isinstance(found, ParameterBase) and found.gettable and found.settable:
                return found
            raise setup.error((*at, key), f"{path} is no parameter that can be read and set.")

        level = find(bias.parameter, "parameter")
        if (power := VOLTS.power(unit := getattr(level, "unit", "") or "no unit")) is None:
            raise setup.error(
                (*at, "parameter"),
                f"{bias.parameter} is in {unit}, so it is not known to be a voltage. Name a "
                "parameter in V or mV.",
            )
        beside = getattr(level.instrument, "parameters", {})
        switch = next((beside[name] for name in SWITCH_NAMES if name in beside), None)
        if bias.switch is not None:
            switch = find(bias.switch, "switch")
        return cls(bias.parameter, level, 10.0**power, switch)

    def volts(self) -> float:
        """What it puts out now, which is nothing while it is switched off."""
        return self._setting() if self._is_on() else 0.0

    def put_out(self, volts: float) -> None:
        """The level comes first: an output that is off may hold any level from earlier use."""
        if self._setting() != volts:
            self._level.set(volts / self._unit)
            if not abs((found := self._setting()) - volts) <= self.TOLERANCE:
                raise RunError(
                    f"{self._name} was set to {show(volts, 'V')}, but reads {show(found, 'V')}. "
                    "Check its range and its protection limits."
                )
        if not self._is_on():
            self._switch_on()

    def _setting(self) -> float:
        if not math.isfinite(volts := float(self._level.get()) * self._unit):
            raise RunError(f"{self._name} reads {volts}, so there is nowhere to ramp from.")
        return volts

    def _is_on(self) -> bool:
        return self._switch is None or self._switch.get() in ON

    def _switch_on(self) -> None:
        assert self._switch is not None
        self._switch.set(next((on for on in ON if _takes(self._switch, on)), True))
        if not self._is_on():
            raise RunError(f"The output of {self._name} stays off. Check for an overload.")


def _takes(parameter: ParameterBase, value: object) -> bool:
    try:
        parameter.validate(value)
    except (TypeError, ValueError):
        return False
    return True
