"""What reaches a digitizer offline: the AWG's triggers, and the simulated chip's answer."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ses_control.core.arrays import ComplexArray
from ses_instruments.chip import Chip, Outputs, Trace


@dataclass(frozen=True)
class Shots:
    """`count` equal shots in a row. The trigger rises at `outputs.acquisition.start`."""

    outputs: Outputs
    count: int
    reference: Trace
    """The analog output of the trigger's channel."""
    carriers: Mapping[str, float]
    """Of each feedline's source."""
    chip: Chip
    rng: np.random.Generator

    def within(self, start: int, length: int) -> "Shots":
        """The same, heard in another window of samples."""
        window = replace(self.outputs.acquisition, start=start, length=length)
        return replace(self, outputs=replace(self.outputs, acquisition=window))

    def points(self) -> ComplexArray:
        """Shape (count, channels)."""
        return self.chip.measure(self.outputs, self.count, self.rng)

    def trace(self) -> ComplexArray:
        """The mean I + iQ about each carrier, shape (feedlines, window)."""
        return self.chip.trace(self.outputs, self.carriers, self.count, self.rng)


@dataclass(frozen=True)
class Feed:
    """A `Signal` that also tells when each trigger came."""

    shots: Callable[[], Iterable[Shots]]

    def __call__(self) -> ComplexArray | None:
        points = [each.points() for each in self.shots()]
        return np.concatenate(points) if points else None
