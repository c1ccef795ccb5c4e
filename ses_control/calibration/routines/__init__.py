"""The built-in routines, by the names that a plan uses."""

from ses_control.calibration.routine import Routine
from ses_control.calibration.routines.chevron import Chevron
from ses_control.calibration.routines.coherence import T1, Echo
from ses_control.calibration.routines.coupler_arc import CouplerArc
from ses_control.calibration.routines.coupler_off import CouplerOff
from ses_control.calibration.routines.coupler_sign import CouplerSign
from ses_control.calibration.routines.cryoscope import Cryoscope
from ses_control.calibration.routines.delays import CouplerDelay, FluxDelay
from ses_control.calibration.routines.flux_arc import FluxArc
from ses_control.calibration.routines.idle import IdleFrequencies
from ses_control.calibration.routines.joint_fit import (
    CouplerPull,
    Crosstalk,
    JointFit,
    LineDelay,
    Parking,
    StepResponse,
)
from ses_control.calibration.routines.pulse_crosstalk import PulseCrosstalk
from ses_control.calibration.routines.rabi import Rabi
from ses_control.calibration.routines.ramsey import Ramsey
from ses_control.calibration.routines.readout import ReadoutBlobs
from ses_control.calibration.routines.readout_crosstalk import ReadoutCrosstalk
from ses_control.calibration.routines.readout_tone import ReadoutAmplitude, ReadoutFrequency
from ses_control.calibration.routines.resonator_flux import ResonatorFlux
from ses_control.calibration.routines.resonators import Resonators
from ses_control.calibration.routines.slow_noise import SlowNoise
from ses_control.calibration.routines.spectroscopy import Spectroscopy
from ses_control.calibration.routines.time_of_flight import TimeOfFlight
from ses_control.calibration.routines.verify import Verify

BUILT_IN: dict[str, type[Routine]] = {
    "time_of_flight": TimeOfFlight,
    "resonators": Resonators,
    "resonator_flux": ResonatorFlux,
    "idle_frequencies": IdleFrequencies,
    "spectroscopy": Spectroscopy,
    "flux_arc": FluxArc,
    "rabi": Rabi,
    "readout_frequency": ReadoutFrequency,
    "readout_amplitude": ReadoutAmplitude,
    "readout": ReadoutBlobs,
    "readout_crosstalk": ReadoutCrosstalk,
    "ramsey": Ramsey,
    "t1": T1,
    "t2": Echo,
    "t2_star": SlowNoise,
    "coupler_arc": CouplerArc,
    "flux_delay": FluxDelay,
    "cryoscope": Cryoscope,
    "pulse_crosstalk": PulseCrosstalk,
    "coupler_delay": CouplerDelay,
    "coupler_off": CouplerOff,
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
