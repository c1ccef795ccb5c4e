"""A simulated chip behind attenuators, amplifiers and bias tees."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ses_control.core.arrays import ComplexArray
from ses_control.setup import Setup
from ses_instruments.chip import Chip, Outputs, Trace
from ses_instruments.chip.truth import Truth


class CabledChip(Chip):
    """The parts are as the setup's `cabling` says. A tee adds its two inputs, and has no droop."""

    def __init__(self, truth: Truth, setup: Setup) -> None:
        super().__init__(truth)
        self._cables = {setup.wiring[line]: cable for line, cable in setup.cables.items()}
        self.sources: dict[str, Callable[[], float]] = {}
        """By port, the volts that the DC source on its tee puts out."""

    def measure(self, outputs: Outputs, shots: int, rng: np.random.Generator) -> ComplexArray:
        gains = [self._cables[port].return_gain for port, _ in outputs.acquisition.channels]
        return np.asarray(super().measure(self.delivered(outputs), shots, rng) * gains)

    def trace(
        self, outputs: Outputs, carriers: Mapping[str, float], shots: int, rng: np.random.Generator
    ) -> ComplexArray:
        gains = [[self._cables[port].return_gain] for port in carriers]
        return np.asarray(super().trace(self.delivered(outputs), carriers, shots, rng) * gains)

    def delivered(self, outputs: Outputs) -> Outputs:
        """What is left of the instruments' outputs at the chip."""
        traces, tones = dict(outputs.traces), dict(outputs.tones)
        for port, cable in self._cables.items():
            steady = cable.bias.gain * self.sources[port]() if cable.bias else 0.0
            given = traces.get(port, Trace(0.0))
            pieces = [(start, cable.gain * volts + steady) for start, volts in given.pieces]
            traces[port] = Trace(cable.gain * given.rest + steady, pieces)
            tones[port] = [
                replace(t, envelope=cable.gain * t.envelope) for t in tones.get(port, ())
            ]
        return replace(outputs, traces=traces, tones=tones)
