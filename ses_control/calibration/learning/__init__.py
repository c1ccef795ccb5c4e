"""Hamiltonian learning: the device model fitted by likelihood to the counts of flux programs."""

from ses_control.calibration.learning.parameters import FIELDS, Parameters
from ses_control.calibration.learning.probes import Prober, Probes
from ses_control.calibration.learning.solver import Learned, learn

__all__ = ["FIELDS", "Learned", "Parameters", "Prober", "Probes", "learn"]
