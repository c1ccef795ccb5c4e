"""The built-in routines, by the names that a plan uses."""

from ses_control.calibration.routine import Routine
from ses_control.calibration.routines.chevron import Chevron
from ses_control.calibration.routines.coherence import T1, Echo
from ses_control.calibration.routines.coupler_sign import CouplerSign
from ses_control.calibration.routines.joint_fit import (
    CouplerPull,
    Crosstalk,
    JointFit,
    LineDelay,
    Parking,
    StepResponse,
)
from ses_control.calibration.routines.rabi import Rabi
from ses_control.calibration.routines.ramsey import Ramsey
from ses_control.calibration.routines.readout import ReadoutBlobs
from ses_control.calibration.routines.spectroscopy import FluxArc, Spectroscopy
from ses_control.calibration.routines.verify import Verify

BUILT_IN: dict[str, type[Routine]] = {
    "spectroscopy": Spectroscopy,
    "flux_arc": FluxArc,
    "rabi": Rabi,
    "readout": ReadoutBlobs,
    "ramsey": Ramsey,
    "t1": T1,
    "t2": Echo,
    "chevron": Chevron,
    "coupler_sign": CouplerSign,
    "joint_fit": JointFit,
    "parking": Parking,
    "coupler_pull": CouplerPull,
    "crosstalk": Crosstalk,
    "line_delay": LineDelay,
    "step_response": StepResponse,
    "verify": Verify,
}
