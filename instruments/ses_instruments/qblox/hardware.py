"""The Cluster's parts and limits, as Qblox's manual, its driver and q1simulator state them."""

from dataclasses import dataclass
from typing import Literal

SAMPLE_RATE = 1e9  # so a sample is a nanosecond, the unit of all Q1ASM
SLOTS = 20
SEQUENCERS = 6  # in a module

WAVEFORM_SAMPLES = 16_384  # in a sequencer, like the next three
WAVEFORMS = 1_024
BINS = 131_072  # newer firmware holds more
INSTRUCTIONS = {"QCM": 16_384, "QCM-RF": 16_384, "QRM": 12_288, "QRM-RF": 12_288}

SHORTEST_INSTRUCTION = 4
CLOCK = 4  # ns; oscillator updates and integration lengths keep to this grid
ACQUISITION_SPACING = 300  # ns, for each pair of a module's sequencers
LONGEST_INTEGRATION = 2**24 - CLOCK
SCOPE_SAMPLES = 131_072  # that one trigger records; older firmware has 16,384
RF_LATENCY = 10  # ns by which microwave outputs follow baseband ones, by second-hand reports

NCO_LIMIT = 500e6
NCO_STEP = 0.25  # Hz
LO_RANGE = (2e9, 18e9)

FULL_CODE = 2**15
QCM_FULL_SCALE = 2.5  # peak volts
# Microwave levels depend on frequency and attenuation, and no driver call gives them in volts.
# So full scale is called 1 V, and calibration absorbs the difference.
RF_FULL_SCALE = 1.0

Kind = Literal["QCM", "QCM-RF", "QRM", "QRM-RF"]
OUTPUTS = {"QCM": 4, "QCM-RF": 2, "QRM": 2, "QRM-RF": 1}
MARKERS = 4  # of a QCM
MIXER_OFFSETS = (-84e-3, 73e-3)  # V


@dataclass(frozen=True)
class Module:
    cluster: str
    slot: int
    kind: Kind

    def __str__(self) -> str:
        return f"{self.cluster}.module{self.slot}"

    @property
    def acquires(self) -> bool:
        return self.kind.startswith("QRM")

    @property
    def is_rf(self) -> bool:
        return self.kind.endswith("RF")

    def port(self, output: int) -> str:
        return f"{self}.out{output}"

    def oscillator(self, output: int) -> str:
        """How the driver's names for an output's local oscillator begin."""
        return "out0_in0_lo" if self.acquires else f"out{output}_lo"

    def switch(self, output: int) -> int:
        """The marker bits that let a microwave output through."""
        return 0b11 if self.acquires else 1 << output


@dataclass(frozen=True)
class Sequencer:
    """One of a module's sequencers, and the output that it serves."""

    module: Module
    index: int
    output: int = 0

    def __str__(self) -> str:
        return f"{self.module}.sequencer{self.index}"

    @property
    def port(self) -> str:
        return self.module.port(self.output)


def acquisition_spacing(sequencers: int) -> int:
    """The ns from one acquisition to the next, when so many of a module's sequencers acquire."""
    return ACQUISITION_SPACING * -(-sequencers // 2)


def on_clock(duration: int) -> int:
    """The duration in ns, padded to whole clock cycles."""
    return duration + -duration % CLOCK
