"""Which units may hold a bias.

A bias is its channel's offset, and a unit is stopped for every upload and after a run. Tektronix
promises only "0 volts" for a stopped output. Were the offset to go too, the chip would get the
whole bias as a step twice in each batch, and the unit would still report it as held.
"""

import warnings
from collections.abc import Mapping

from ses_control.core.arrays import FloatArray
from ses_control.core.errors import RunError, SesWarning
from ses_control.setup import Setup
from ses_instruments.tektronix.layout import Layout


class OffsetCheck:
    def __init__(self, setup: Setup, layout: Layout, serials: Mapping[str, str]) -> None:
        """`serials` are those of the units. Offline, they stand for units that have passed."""
        self._setup, self._layout, self._serials = setup, layout, serials
        record, self.unchecked = layout.options.offset_check, set[str]()
        if layout.options.chip is not None:
            return
        if record != "in progress":
            self.unchecked = {unit for unit in serials if serials[unit] not in record}
            return
        warnings.warn(
            "options.offset_check is in progress, so the flux lines must go to an oscilloscope. "
            "If each keeps its bias before, between and after the batches, write "
            f"`offset_check: {self._record()}`.",
            SesWarning,
            stacklevel=2,
        )

    def review(self, unit: str, present: Mapping[int, float], *, stopped: bool) -> None:
        """On connecting to an unchecked unit. `present` are its biases, by flux line."""
        if any(present.values()) and not stopped:
            raise RunError(
                f"{unit} is playing with biases, and stopping it may drop them at a stroke. Ramp "
                "its offsets to 0 V on its panel, or record the check in options.offset_check."
            )
        lines, cables = self._layout.graph.flux_lines, self._setup.cables
        if any(cables[lines[line]].bias is None for line in present):
            warnings.warn(self._refusal(unit), SesWarning, stacklevel=2)

    def allow(self, present: Mapping[int, float], wanted: FloatArray) -> None:
        """On an unchecked unit, a bias may only move towards 0 V. Both are by flux line."""
        for line, volts in present.items():
            unit = self._layout.flux[line].unit
            if unit in self.unchecked and abs(wanted[line]) > abs(volts):
                raise self._setup.error(("options", "offset_check"), self._refusal(unit))

    def _refusal(self, unit: str) -> str:
        return (
            f"{unit} (serial {self._serials[unit]}) may hold no bias, since nothing shows that it "
            "keeps its offsets while stopped. With an oscilloscope in place of the chip, write "
            "`offset_check: in progress` under options and watch a run. Or use a DC source."
        )

    def _record(self) -> str:
        return str(list(self._serials.values()))
