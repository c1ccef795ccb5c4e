"""Who holds each flux line's bias, and whether it is where it should be."""

import numpy as np

from ses_control.backend.cabled import CabledBackend
from ses_control.backend.protocol import Backend
from ses_control.backend.ramps import ROUNDING, Holder, UnknownBiasError
from ses_control.core.arrays import FloatArray
from ses_control.core.errors import RunError
from ses_control.files.units import show


class Guarded:
    """A holder that is asked again before each jump, since a reset would make that a long one."""

    def __init__(self, holder: Holder, backend: Backend) -> None:
        setup, cables = backend.setup, backend.setup.cables
        self._holder, self._step, self._all_answer = holder, setup.safety.ramp_step, False
        self._outputs: list[str] = []
        gains = []
        for line in setup.device.graph.flux_lines:
            bias = None if holder is backend else cables[line].bias
            self._outputs.append(bias.parameter if bias else setup.wiring[line])
            gains.append((bias or cables[line]).gain)
        self._rounding = np.maximum(backend.dac_steps(), ROUNDING * np.abs(gains))

    def biases(self) -> FloatArray:
        volts = self._holder.biases()
        self._all_answer = True
        return volts

    def set_biases(self, volts: FloatArray) -> None:
        if self._all_answer:  # or each jump would wait out a time-out
            found = self._holder.biases()
            if (excess := np.abs(volts - found) - self._step - self._rounding).max() > 0:
                line = int(excess.argmax())
                raise RunError(
                    f"{self._outputs[line]} was reset or changed during a ramp. It was not made to "
                    f"jump from {show(found[line], 'V', 3)} to {show(volts[line], 'V', 3)}."
                )
        self._holder.set_biases(volts)

    def is_at(self, volts: FloatArray) -> list[bool]:
        """By line. One that cannot be read is not."""
        try:
            found = self._holder.biases()
        except RunError as failure:
            found = failure.volts if isinstance(failure, UnknownBiasError) else np.nan * volts
        return list(np.abs(found - volts) <= self._rounding)


def shares_of(backend: Backend, volts: FloatArray) -> list[tuple[Guarded, FloatArray]]:
    shares = backend.shares(volts) if isinstance(backend, CabledBackend) else [(backend, volts)]
    return [(Guarded(holder, backend), share) for holder, share in shares]


def shortfall(backend: Backend, volts: FloatArray) -> str:
    """After a parking that failed in part: which lines have got to these biases."""
    lines, where = backend.setup.device.graph.flux_lines, "parked" if volts.any() else "at 0 V"
    reached = np.all([holder.is_at(share) for holder, share in shares_of(backend, volts)], axis=0)
    rest = "RF is off on every instrument that is not named."
    if reached.all():
        return f"All flux lines are {where}, and {rest}"
    left = ", ".join(line for line, is_there in zip(lines, reached, strict=True) if not is_there)
    others = f"The other flux lines are {where}, and " if reached.any() else ""
    return f"Not known to be {where}: {left}. {others}{rest}"
