"""How pulses are timed, and how gently biases move."""

from typing import Literal

from pydantic import Field

from ses_control.files.schema import Model, Seconds, Volts


class Timing(Model):
    """The frame of a shot. Its times are rounded up to whole samples.

    A `smooth` envelope gives each step sin² edges, with the same area. Slices, as optimal control
    and H(t) make them, are always square and have no gaps. Fixed couplers allow neither edges nor
    gaps.
    """

    envelope: Literal["square", "smooth"] = "square"
    rise: Seconds = Field(2e-9, gt=0, le=1e-6, description="Of each edge of a smooth step.")
    gap: Seconds = Field(0.0, ge=0, le=1e-5, description="Idle time between steps.")
    readout: Seconds = Field(1e-6, ge=1e-8, le=1e-4, description="Length of the readout tones.")
    reset: Seconds = Field(199e-6, ge=1e-6, le=0.1, description="Wait after the readout.")
    longest_batch: Seconds | None = Field(
        None, ge=0.2, le=1e6, description="Lab time of one upload; by default memory decides."
    )


class Safety(Model):
    ramp_step: Volts = Field(0.01, ge=1e-5, description="Largest jump of a bias.")
    ramp_dwell: Seconds = Field(0.01, ge=0, le=10, description="Wait after each jump.")
    timeout: Seconds = Field(10.0, gt=0, le=3600, description="Grace for any wait to end.")
