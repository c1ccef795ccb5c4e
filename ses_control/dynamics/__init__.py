"""Evolution under piecewise constant, real symmetric Hamiltonians, in rad/s."""

from ses_control.dynamics.closed import propagate, unitary_path
from ses_control.dynamics.lindblad import Decoherence, evolve_density

__all__ = ["Decoherence", "evolve_density", "propagate", "unitary_path"]
