"""Mock AWGs: QCoDeS instruments with a DAC, a granularity, a memory and a step sequencer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field
from qcodes import validators
from qcodes.instrument import Instrument, InstrumentChannel

from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.files.schema import Count, Hertz, Model, Volts
from ses_control.values.playback import Tone
from ses_instruments.chip import Trace


class AwgLimits(Model):
    """The `init` arguments of a mock AWG. A sequence's memory is counted once per channel."""

    channels: Count = Field(8, ge=1, le=4096)
    bits: Count = Field(16, ge=2, le=48)
    full_scale: Volts = Field(1.0, ge=1e-6, le=100)
    max_sample_rate: Hertz = Field(5e9, gt=0)
    granularity: Count = Field(16, ge=1, le=2**20)
    memory: Count = Field(2**22, ge=1)
    max_steps: Count = Field(16_384, ge=1)

    @property
    def dac_step(self) -> float:
        return self.full_scale / ((1 << self.bits - 1) - 1)

    def padded(self, samples: int) -> int:
        return -(-samples // self.granularity) * self.granularity


class Segment(NamedTuple):
    """A stored waveform from a sample on. A microwave AWG also takes a channel and carrier."""

    start: int
    waveform: int
    channel: int = 0
    frequency: float = 0.0


@dataclass(frozen=True)
class SequenceStep:
    """Segments that are played `repeats` times, once every `period` samples."""

    segments: Sequence[Segment]
    period: int
    repeats: int


class MockChannel(InstrumentChannel):
    def __init__(self, parent: "_MockSequencer", name: str) -> None:
        super().__init__(parent, name)
        self.output = self.add_parameter(
            "output", vals=validators.Bool(), initial_cache_value=False, set_cmd=None
        )


class MockFluxChannel(MockChannel):
    def __init__(self, parent: "_MockSequencer", name: str) -> None:
        super().__init__(parent, name)
        step, full_scale = parent.limits.dac_step, parent.limits.full_scale
        self.offset = self.add_parameter(
            "offset",
            unit="V",
            docstring="The level between segments, and while stopped.",
            vals=validators.Numbers(-full_scale, full_scale),
            set_parser=lambda volts: round(volts / step),
            get_parser=lambda code: code * step,
            initial_cache_value=0.0,
            set_cmd=None,
        )


class _MockSequencer(Instrument):
    channel_type: ClassVar[type[MockChannel]] = MockChannel

    def __init__(self, name: str, **limits: Any) -> None:
        self.limits = AwgLimits(**limits)
        super().__init__(name, metadata=self.limits.model_dump())
        self.sample_rate = self.add_parameter(
            "sample_rate",
            unit="Hz",
            vals=validators.Numbers(1e6, self.limits.max_sample_rate),
            initial_cache_value=1e9,
            set_cmd=None,
        )
        self.running = self.add_parameter(
            "running", vals=validators.Bool(), initial_cache_value=False, set_cmd=None
        )
        self.channels: list[Any] = []
        for number in range(1, self.limits.channels + 1):
            self.channels.append(self.channel_type(self, f"ch{number}"))
            self.add_submodule(f"ch{number}", self.channels[-1])
        self.clear()

    def get_idn(self) -> dict[str, str | None]:
        return {
            "vendor": "ses-control",
            "model": type(self).__name__,
            "serial": None,
            "firmware": None,
        }

    def clear(self) -> None:
        """Stop, and empty the waveform memory and the sequence."""
        self.running(False)
        self.waveforms: list[Any] = []
        self.steps: Sequence[SequenceStep] = ()
        self._used = 0

    def store(self, volts: FloatArray | ComplexArray) -> int:
        """Round a waveform to the DAC's steps and keep it. Returns its number."""
        limits, length = self.limits, volts.shape[-1]
        if length == 0 or length % limits.granularity:
            raise ValueError(
                f"A waveform of {length} samples is no multiple of {limits.granularity}."
            )
        if not (peak := np.abs(volts).max()) < limits.full_scale + limits.dac_step / 2:
            raise ValueError(f"A sample of {peak:g} V is beyond ±{limits.full_scale:g} V.")
        if self._used + length > limits.memory:
            raise ValueError(f"The waveform memory of {limits.memory:,} samples is full.")
        self._used += length
        self.waveforms.append(np.round(volts / limits.dac_step) * limits.dac_step)
        return len(self.waveforms) - 1

    def load(self, steps: Sequence[SequenceStep]) -> None:
        if len(steps) > self.limits.max_steps:
            raise ValueError(f"{len(steps):,} steps are more than {self.limits.max_steps:,}.")
        self.steps = tuple(steps)

    def _segments(self, step: int) -> Sequence[Segment]:
        return self.steps[step].segments if self.running() and step < len(self.steps) else ()


class MockAWG(_MockSequencer):
    """Baseband outputs for flux lines. A waveform has one row per channel."""

    channel_type = MockFluxChannel

    def traces(self, step: int) -> dict[str, Trace]:
        """What each port puts out during a step."""
        segments = self._segments(step)
        return {
            f"{self.name}.{channel.short_name}": Trace(
                channel.offset.cache.raw_value * self.limits.dac_step,
                [(segment.start, self.waveforms[segment.waveform][row]) for segment in segments],
            )
            for row, channel in enumerate(self.channels)
            if channel.output.cache.get()
        }


class MockMicrowaveAWG(_MockSequencer):
    """Complex envelopes on a carrier, for drive and readout. Segments on one channel add up."""

    def tones(self, step: int) -> dict[str, list[Tone]]:
        """What each port puts out during a step."""
        tones: dict[str, list[Tone]] = {}
        for start, waveform, row, frequency in self._segments(step):
            channel = self.channels[row]
            if channel.output.cache.get():
                tone = Tone(start, frequency, self.waveforms[waveform])
                tones.setdefault(f"{self.name}.{channel.short_name}", []).append(tone)
        return tones
