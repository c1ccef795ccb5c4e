"""A simulated chip that knows nothing but the volts on its cables."""

from ses_instruments.chip.chip import Chip
from ses_instruments.chip.outputs import Acquisition, Outputs, Trace
from ses_instruments.chip.truth import ChipTruth, read_truth

__all__ = ["Acquisition", "Chip", "ChipTruth", "Outputs", "Trace", "read_truth"]
