"""From IQ points to bits, to a histogram of bitstrings, to occupations."""

from ses_control.readout.assignment import AssignmentErrors, classify
from ses_control.readout.estimate import (
    Estimate,
    Expectation,
    estimate,
    mixture,
    post_selected_occupations,
    raw_occupations,
)
from ses_control.readout.histogram import Histogram

__all__ = [
    "AssignmentErrors",
    "Estimate",
    "Expectation",
    "Histogram",
    "classify",
    "estimate",
    "mixture",
    "post_selected_occupations",
    "raw_occupations",
]
