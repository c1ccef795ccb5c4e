"""Parameters that behave as those of the newest driver do, and their values at power-up."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

from qcodes.parameters import Parameter

POWER_UP = {
    r"out\d_offset|\w+_offset_path\d|out\d_latency|offset_awg_path\d": 0.0,
    r"\w+_att|marker_ovr_value": 0,
    r"\w+_(lo|trigger|inv|pulse)_en|sync_en|marker_ovr_en|real_mode_en": False,
    r"out\d_\w+_config": "enabled",  # as on the vendor's dummy
    r"reference_source": "external",
    r"mixer_corr_gain_ratio": 1.0,
    r"mixer_corr_phase_offset_degree": 0.0,
}
CACHED = re.compile(r"out\d_offset|\w+_lo_(en|freq)|sync_en|marker_ovr_\w+|ext_trigger_input_\w+")


class Setting(Parameter):
    """A write that matches the cache is skipped. Change `held` to act as another user."""

    def __init__(self, name: str, apply: Callable[[Any], None], **options: Any) -> None:
        super().__init__(name, **options)
        self._apply = apply
        self.held: Any = None

    def get_raw(self) -> Any:
        return self.held

    def set_raw(self, value: Any) -> None:
        if not self.cache.valid or self.cache.raw_value != value:
            self.held = value
            self._apply(value)


def add_caches(part: Any) -> None:
    for name in [name for name in part.parameters if CACHED.fullmatch(name)]:
        part.add_parameter(name, Setting, apply=part.parameters.pop(name).set_raw)


def add_newer(module: Any, outputs: int, is_qcm: bool) -> None:
    """Those of firmware 2.1, which q1simulator lacks."""
    for output in range(outputs):
        for name in ("ihp_config", "net_zero_pulse_en")[: 1 + is_qcm]:
            module.add_parameter(f"out{output}_{name}", set_cmd=None)


def power_up(part: Any) -> None:
    for name, parameter in part.parameters.items():
        if (value := _power_up_value(name)) is not None:
            parameter.cache.invalidate()
            parameter(value)


@cache
def _power_up_value(name: str) -> object:
    return next((value for each, value in POWER_UP.items() if re.fullmatch(each, name)), None)
