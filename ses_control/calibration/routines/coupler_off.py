"""The bias at which a coupler is off, from slow swaps around it."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import ClassVar

from pydantic import Field

from ses_control.calibration.flux.freedom import OFF_POINT, TAIL
from ses_control.calibration.flux.levels import Ends, range_of
from ses_control.calibration.routine import Fit, Table
from ses_control.calibration.routines.chevron import Chevron
from ses_control.device import Device
from ses_control.files.schema import Number


class CouplerOff(Chevron):
    """A chevron of weak couplings, which slides the curve. A mode also gets its three couplings.

    A coupler that has no line, or whose range does not hold 0, has no off point and is left out.
    """

    fields: ClassVar[Collection[str]] = OFF_POINT

    share: Number = Field(0.25, ge=0.01, le=1, description="Of g_max, to either side of off.")

    def span(self, device: Device, coupler: str) -> Ends:
        return -self.share * device.g_max, self.share * device.g_max

    def measured(self, device: Device, targets: Sequence[str]) -> Sequence[str]:
        ranges = {name: range_of(device, name) for name in targets}
        return [name for name, (low, high) in ranges.items() if low <= 0 <= high]

    def fit(self, data: Table, target: str, device: Device | None) -> Fit:
        """The line's tail is fitted along, but such weak pulses say too little of it to keep."""
        fit = super().fit(data, target, device)
        results = {name: each for name, each in fit.results.items() if name not in TAIL}
        changes = {k: value for k, value in fit.details["changes"].items() if not k.endswith(TAIL)}
        return replace(fit, results=results, details={**fit.details, "changes": changes})

    def spanned(self, fit: Fit, low: float, high: float) -> bool:
        """Whether the off point is among the levels, and they were not far stronger than meant."""
        lowest, highest = fit.results["lowest"].value, fit.results["highest"].value
        return 2.5 * low < lowest < 0.1 * high and 0.1 * low < highest < 2.5 * high
