"""Calibration: routines, the plans that order them, and the versions that they leave.

These names are what a lab's own routine is written with.
"""

from ses_control.calibration.curve_fit import Signal, draw_curve, fit_curve, mean_iq
from ses_control.calibration.routine import (
    Attempt,
    DeadPartError,
    Estimate,
    Fit,
    FitError,
    Point,
    Routine,
)
from ses_control.sequencer.shot import assemble_shot, drive_pulse

__all__ = [
    "Attempt",
    "DeadPartError",
    "Estimate",
    "Fit",
    "FitError",
    "Point",
    "Routine",
    "Signal",
    "assemble_shot",
    "draw_curve",
    "drive_pulse",
    "fit_curve",
    "mean_iq",
]
