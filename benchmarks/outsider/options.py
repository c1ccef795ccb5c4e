"""The `options` of a setup that names this backend."""

from typing import Literal, get_args

from pydantic import Field

from ses_control.files.schema import Hertz, Model

Effect = Literal[
    "gmon_curve",  # the coupler's true curve, in place of a sine
    "pull",  # a coupler shifts both of its qubits
    "reflection",  # an echo and a rounded edge on each flux line
    "settling",  # settling terms beyond the data sheet's one tail
    "thermal",  # qubits that are excited at rest
    "drive_crosstalk",  # with an unknown phase on each drive line
    "slow_noise",  # qubit frequencies that differ from shot to shot
    "asymmetry",  # of the qubits' SQUIDs
    "pulse_crosstalk",  # flux crosstalk that differs between pulses and biases
    "readout_crosstalk",
]
EFFECTS: tuple[Effect, ...] = get_args(Effect)


class Options(Model):
    """A seed draws the same numbers whichever effects are off, so each can be tried alone."""

    seed: int = Field(0, ge=0)
    without: tuple[Effect, ...] = ()
    fixed_coupling: Hertz = Field(8e6, description="Of couplers that have no line, within 5%.")

    def on(self, effect: Effect) -> bool:
        return effect not in self.without
