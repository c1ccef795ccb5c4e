"""What an AWG5208 and an SGS100A can do.

The figures are the QCoDeS drivers', and `repeats` is from Tektronix's command reference. No source
was found for `granularity`, `memory` and the modulator's volts and bandwidth.
"""

from typing import NamedTuple

from pydantic import Field

from ses_control.files.schema import Count, Model

OHMS = 50
CHANNELS = 8
LARGEST_CODE = 2**15 - 1  # of the DAC, on a channel that gives no bit to a marker
FASTEST_RATE = 2.5e9  # the QCoDeS driver's cap
PLAIN_AMPLITUDE = 0.75  # volts peak to peak, without option DC
LARGEST_OFFSET = 2.0

MODULATOR_VOLTS = 0.5  # √(I² + Q²) at which a source puts out its set power
MODULATOR_BANDWIDTH = 500e6  # on each side of the carrier
REFERENCES = (10e6, 100e6, 1e9)


class Impairment(NamedTuple):
    """A correction of the modulator: the driver's parameter, and its range in the setup's units."""

    parameter: str
    largest: float
    span: str


IMPAIRMENTS = {
    "offset_i": Impairment("I_offset", 10, "±50 mV"),
    "offset_q": Impairment("Q_offset", 10, "±50 mV"),
    "gain": Impairment("IQ_gain_imbalance", 1, "0.892 to 1.122"),
    "phase": Impairment("IQ_angle", 8, "±8 deg"),
}

QUERIES = {
    "min_length": "WLISt:WAVeform:LMINimum?",
    "granularity": "WLISt:WAVeform:GRANularity?",
    "memory": "WLISt:WAVeform:LMAXimum?",
    "steps": "SLISt:SEQuence:STEP:MAX?",
    "repeats": "SLISt:SEQuence:STEP:RCOunt:MAX?",
}


class Limits(Model):
    """What batches are planned with. On connecting, each unit is asked whether it can keep them."""

    min_length: Count = Field(2400, ge=2400, le=2**20, description="Samples of a waveform.")
    granularity: Count = Field(1, ge=1, le=2**12)
    memory: Count = Field(2_000_000_000, ge=2**14, description="Samples per channel.")
    steps: Count = Field(16_383, ge=8, description="Subsequences included; a point takes four.")
    repeats: Count = Field(2**20, ge=2, description="Of one step.")

    @property
    def block(self) -> int:
        """The shortest waveform that can be played."""
        return self.padded(self.min_length)

    def padded(self, samples: int) -> int:
        return -(-samples // self.granularity) * self.granularity

    def kept_by(self, key: str, answer: int) -> bool:
        """Whether a unit that gives this answer to `QUERIES[key]` can play what is planned."""
        planned: int = getattr(self, key)
        if key == "granularity":
            return planned % answer == 0
        return planned >= answer if key == "min_length" else planned <= answer
