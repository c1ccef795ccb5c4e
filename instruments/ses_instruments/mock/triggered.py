"""The mock digitizer behind the `Digitizer` interface, for AWGs that trigger each shot."""

from collections.abc import Mapping, Sequence

import numpy as np

from ses_control.backend import ReadoutTrace
from ses_control.core.arrays import ComplexArray
from ses_control.core.errors import InputError, RunError
from ses_control.files.document import Location
from ses_control.files.schema import Model
from ses_control.files.units import show
from ses_control.setup import Setup
from ses_instruments.chip import Acquisition
from ses_instruments.digitizer import Digitizer, Signal
from ses_instruments.feed import Feed
from ses_instruments.mock.digitizer import DigitizerLimits, MockDigitizer, Record
from ses_instruments.rack import Rack, blamed_on


class Settings(Model):
    instrument: str = "mock_digitizer"


class TriggeredMockDigitizer(Digitizer):
    instrument: MockDigitizer

    def __init__(self, setup: Setup, at: Location, signal: Signal | None = None) -> None:
        super().__init__(setup, at, signal)
        if signal is None:
            raise setup.error(
                at[:-1],
                "The mock digitizer hears only a simulated chip. Name the lab's digitizer here, "
                "or give options.chip.",
            )
        self._cable = signal
        self.name = setup.parse(Settings, at).instrument
        self._limits = setup.parse(DigitizerLimits, ("instruments", self.name, "init"))

    def capacity(self) -> int:
        return self._limits.bins

    def check(self, frequencies: Sequence[float], window: float, period: float) -> None:
        if self._samples(window) > self._limits.max_window:
            longest = self._limits.max_window / self.setup.sample_rate
            raise InputError(
                f"The readout lasts {show(window, 's')}, but {self.name} integrates "
                f"{show(longest, 's')} at most. Shorten timing.readout."
            )

    def open(self, rack: Rack) -> None:
        self.instrument = rack.take(self.name, **self._limits.model_dump())

    def identify(self) -> Mapping[str, str]:
        return {self.name: str(self.instrument.get_idn()["model"])}

    def arm(self, frequencies: Sequence[float], window: float, shots: int) -> None:
        ports = [self.setup.wiring[line] for line in self.setup.device.graph.readout_lines]
        channels = list(zip(ports, frequencies, strict=True))
        self.instrument.signal = lambda step, record: self._cable()
        with blamed_on(self.name):
            self.instrument.arm([Record(Acquisition(0, self._samples(window), channels), shots)])

    def fetch(self, timeout: float) -> ComplexArray:
        with blamed_on(self.name):
            return self.instrument.fetch()[0]

    def arm_trace(
        self, frequencies: Sequence[float], window: float, duration: float, shots: int
    ) -> None:
        if not isinstance(self._cable, Feed):
            super().arm_trace(frequencies, window, duration, shots)
        self.arm(frequencies, duration, shots)

    def fetch_trace(self, timeout: float) -> ReadoutTrace:
        assert isinstance(self._cable, Feed)
        came, wanted = list(self._cable.shots()), self.instrument.records[0].shots
        if (count := sum(each.count for each in came)) != wanted:
            raise RunError(f"{self.name} timed out: {count:,} triggers came for {wanted:,} shots.")
        self.stop()
        volts = sum(each.trace() * (each.count / count) for each in came)
        return ReadoutTrace(self.setup.sample_rate, tuple(came[0].carriers), np.asarray(volts))

    def stop(self) -> None:
        self.instrument.armed(False)

    def _samples(self, window: float) -> int:
        return round(window * self.setup.sample_rate)
